import { assert, assertEquals } from "@std/assert";
import { ROOT } from "../support/program.ts";

const inFolder = (folder) => [...Deno.readDirSync(ROOT + folder)].map(({ name }) => folder + name);
const exists = (path) => Deno.stat(path).then(() => true, () => false);
const prose = (path) => Deno.readTextFileSync(path).replace(/^```[^]*?^```/gm, "");
const linksOf = (path) =>
  Array.from(prose(path).matchAll(/\]\((?!https?:)([^)]+)\)/g), (m) => m[1]);

function anchorsOf(path) {
  const titles = Array.from(prose(path).matchAll(/^#+ (.*)/gm), ([, title]) => title.toLowerCase());
  return titles.map((title) => `#${title.replace(/[^\w -]/g, "").replaceAll(" ", "-")}`);
}

const manual = inFolder("docs/").filter((path) => path.endsWith(".md"));

Deno.test("every link in the manual leads to a file and a heading", async () => {
  const pages = ["README.md", ...manual, ...inFolder("examples/").map((f) => `${f}/README.md`)];
  const broken = [];
  for (const page of pages) {
    if (!await exists(ROOT + page)) continue;
    for (const link of linksOf(ROOT + page)) {
      const { pathname, hash } = new URL(link, `file://${ROOT}${page}`);
      const found = await exists(pathname) && (!hash || anchorsOf(pathname).includes(hash));
      if (!found) broken.push(`${page}: ${link}`);
    }
  }
  assertEquals(broken, []);
});

Deno.test("the README leads to every page", () => {
  const links = linksOf(`${ROOT}README.md`);
  assert(manual.length > 0);
  assertEquals(manual.filter((page) => !links.includes(page)), []);
});
