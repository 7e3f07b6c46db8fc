import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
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

Deno.test("a compression thread that dies is replaced, and no client is left waiting", async () => {
  const args = ARGS.with(-1, new URL("./dying_worker.ts", import.meta.url).pathname);
  const { code, stdout, stderr } = await runProgram(Deno.execPath(), args);
  assertEquals([code, ...stdout.trim().split("\n")], [
    0,
    "throws /whole plain br",
    "throws /stream cut br",
    "exits /whole plain br",
    "exits /stream cut br",
  ]);
  assertStringIncludes(stderr, "sent uncompressed");
});
