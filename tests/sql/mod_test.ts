import { assert, assertEquals } from "@std/assert";
import { ROOT, runProgram } from "../support/program.ts";

Deno.test("importing ./sql loads no database driver", async () => {
  const { stdout } = await runProgram(Deno.execPath(), ["info", "--json", `${ROOT}src/sql/mod.ts`]);
  const modules = JSON.parse(stdout).modules.map(({ specifier }) => specifier);
  assert(modules.some((name) => name.endsWith("/postgres.ts")));
  assertEquals(modules.filter((name) => /^npm:|^node:sqlite/.test(name)), []);
});
