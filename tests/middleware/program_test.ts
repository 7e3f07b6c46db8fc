import { assertEquals, assertMatch } from "@std/assert";
import { testWithPrograms } from "../support/needs.ts";
import { importMapFlags, runProgram } from "../support/program.ts";

const PROGRAM = new URL("./all_together.ts", import.meta.url).pathname;
const ARGS = ["run", "--quiet", "--no-prompt", "--allow-net", ...importMapFlags(), PROGRAM];

Deno.test("all middleware works with --allow-net alone, and lets the process end", async () => {
  const { code, stdout, stderr } = await runProgram(Deno.execPath(), ARGS);
  assertEquals([code, stderr], [0, ""]);
  const [line, result] = stdout.split("\n");
  assertEquals([JSON.parse(line).status, result], [200, "br hello"]);
});

testWithPrograms(["script"], "on a terminal, the access log is coloured text", async () => {
  const command = ["env", "-u", "NO_COLOR", Deno.execPath(), ...ARGS].map((word) => `'${word}'`);
  const { stdout } = await runProgram("script", ["-qec", command.join(" "), "/dev/null"]);
  assertMatch(stdout.replaceAll("\x1b", "^"), /Z \^\[32m200\^\[0m GET \/ [\d.]+ms 127\.0\.0\.1 /);
});
