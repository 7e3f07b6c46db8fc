import { assertEquals } from "@std/assert";
import { testWithPrograms } from "../support/needs.ts";
import { runProgram } from "../support/program.ts";
import { app, connectionsOf, tempFile } from "./app.ts";

/** The counts of complete, failed, not 2xx and kept-alive requests. */
async function ab(...args) {
  const { code, stdout, stderr } = await runProgram("ab", ["-n", "100", "-c", "4", ...args]);
  assertEquals(code, 0, stderr);
  return ["Complete requests", "Failed requests", "Non-2xx responses", "Keep-Alive requests"]
    .map((label) => Number(new RegExp(`^${label}: +(\\d+)`, "m").exec(stdout)?.[1] ?? 0));
}

testWithPrograms(["ab"], "ab gets every answer, whole or streamed", async () => {
  await using listener = app().listen();
  for (const path of ["/", "/stream"]) assertEquals(await ab(listener.url + path), [100, 0, 0, 0]);
});

testWithPrograms(["ab"], "ab -k keeps its connections, also when it posts", async () => {
  const seen = [];
  using file = await tempFile("[1]");
  await using listener = app({ seen }).listen();
  assertEquals(await ab("-k", `${listener.url}/`), [100, 0, 0, 100]);
  assertEquals(connectionsOf(seen) <= 4, true);
  assertEquals(await ab("-k", "-p", file.path, `${listener.url}/json`), [100, 0, 0, 100]);
});
