// Follows docs/tutorial.md as a reader would, in one folder: saves each step's files, checks their
// types, starts the program, and runs its commands. A comment after a command is what that prints.
import { assert, assertEquals } from "@std/assert";
import { freePort } from "../../examples/launcher/programs.ts";
import { testInBrowser } from "../support/browser.ts";
import { importMapFlags, ROOT, runProgram, startProgram } from "../support/program.ts";

const DENO = Deno.execPath();
const FLAGS = ["--quiet", `--config=${ROOT}deno.json`, ...importMapFlags()];

async function succeed(program, args, cwd) {
  const { code, stdout, stderr } = await runProgram(program, args, { cwd });
  assertEquals(code, 0, stdout + stderr);
  return stdout;
}

const blocksOf = (text, language) =>
  Array.from(text.matchAll(new RegExp(`^\`\`\`${language}.*\n([^]*?)^\`\`\``, "gm")), (m) => m[1]);

async function runCommands(step, cwd) {
  const commands = [...blocksOf(step, "sh").join("").matchAll(/^([^#].*)\n# (.*)/gm)];
  assert(commands.length > 0);
  for (const [, command, expected] of commands) {
    const printed = (await succeed("bash", ["-c", command], cwd)).trim();
    const cut = expected.endsWith("…") ? `${printed.slice(0, expected.length - 1)}…` : printed;
    assertEquals(cut, expected, command);
  }
}

testInBrowser("every step of the tutorial does what it says", async (browser) => {
  const text = Deno.readTextFileSync(`${ROOT}docs/tutorial.md`);
  const steps = text.replaceAll(":3000", `:${freePort()}`).split(/^## (?=\d)/m).slice(1);
  assertEquals(steps.length, 6);
  const cwd = Deno.makeTempDirSync();
  try {
    for (const step of steps) {
      const files = blocksOf(step, "ts").map((code) => {
        const name = /^\/\/ (\w+\.ts)\n/.exec(code)[1];
        Deno.writeTextFileSync(`${cwd}/${name}`, code);
        return name;
      });
      await succeed(DENO, ["check", ...FLAGS, ...files], cwd);
      if (!files.includes("main.ts")) {
        assert(/ 2 passed/.test(await succeed(DENO, ["test", "-A", ...FLAGS, ...files], cwd)));
        continue;
      }
      await using server = await startProgram(DENO, ["run", "-A", ...FLAGS, "main.ts"], { cwd });
      const url = /Open <(.*?)>/.exec(step)?.[1], page = url && await browser.newPage();
      const shows = (text) => page?.getByText(text).waitFor();
      await page?.goto(url);
      await shows("At 0");
      await page?.getByRole("button").click();
      await shows("At 10 Ada");
      await runCommands(step, cwd);
      await shows("At 500 Cy");
      assertEquals(server.output.stderr, "");
    }
  } finally {
    Deno.removeSync(cwd, { recursive: true });
  }
});
