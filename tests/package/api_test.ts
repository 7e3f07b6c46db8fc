// Whatever is exported must keep working, so a change to it must be seen and meant. To accept one:
//   UPDATE_API=1 deno task test tests/package/api_test.ts
import { assert, assertEquals } from "@std/assert";
import config from "../../deno.json" with { type: "json" };
import { testWithPrograms } from "../support/needs.ts";
import { pack, succeed } from "./packing.ts";

const LISTING = new URL("./public_api.txt", import.meta.url);

/** The statements of a module's declaration file, without comments and internal members. */
function statementsOf(module) {
  return Deno.readTextFileSync(new URL(module.href.replace(/\.[jt]s$/, ".d.ts")))
    .replace(/^ +\/\*\*(?:(?!\*\/)[^])*@internal\s+\*\/.*\n/gm, "")
    .replace(/\/\*\*[^]*?\*\/ ?|^ *\/\/.*\n/gm, "")
    .split(/^(?=\w)/m);
}

/** By exported name, the declarations behind it. */
function exportsOf(module) {
  const found = new Map();
  const add = (name, text) => found.set(name, (found.get(name) ?? "") + text);
  for (const statement of statementsOf(module)) {
    const [, names, source] = /^export (?:type )?\{([^}]*)\} from "(.*)"/.exec(statement) ?? [];
    const declared = /^export (?:declare )?(?:abstract )?\w+ (\w+)/.exec(statement)?.[1];
    if (declared) add(declared, statement.replace(/^export (?:declare )?/, ""));
    if (!source) continue;
    const offered = exportsOf(new URL(source, module));
    for (const [, name] of names.matchAll(/(?:type )?(\w+)/g)) {
      assert(offered.has(name), `no declaration of ${name} in ${source}`);
      add(name, offered.get(name));
    }
  }
  return found;
}

testWithPrograms(["tar"], "the public API is the one in public_api.txt", async () => {
  const cwd = await Deno.makeTempDir();
  try {
    await succeed("tar", ["xzf", await pack(cwd)], { cwd });
    const listing = Object.entries(config.exports).map(([entry, path]) => {
      const exported = exportsOf(new URL(path, `file://${cwd}/package/`));
      const declarations = [...exported.keys()].sort().map((name) => exported.get(name).trim());
      return `# ${config.name}${entry.slice(1)}\n\n${declarations.join("\n")}\n`;
    }).join("\n");
    if (Deno.env.get("UPDATE_API") === "1") await Deno.writeTextFile(LISTING, listing);
    assertEquals(listing.split("\n"), (await Deno.readTextFile(LISTING)).split("\n"));
  } finally {
    await Deno.remove(cwd, { recursive: true });
  }
});
