import { assert, assertEquals } from "@std/assert";
import { ROOT, runProgram } from "../support/program.ts";

Deno.test("what serves sockets is not among the modules that mod.ts loads", async () => {
  const { stdout } = await runProgram(Deno.execPath(), ["info", "--json", `${ROOT}mod.ts`]);
  const { roots, modules } = JSON.parse(stdout), loaded = new Set(roots);
  for (const url of loaded) {
    const { dependencies = [] } = modules.find(({ specifier }) => specifier === url) ?? {};
    for (const { code, isDynamic } of dependencies) {
      if (code && !isDynamic) loaded.add(code.specifier);
    }
  }
  const paths = [...loaded].map((url) => url.slice(url.lastIndexOf("/src/") + 1));
  assert(paths.includes("src/pipeline/handshake.ts"));
  assertEquals(paths.filter((path) => /^src\/(?:sockets|websocket)\//.test(path)), []);
});
