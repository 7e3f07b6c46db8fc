import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { basicServer, runServer, sent, sleep, startServer, tempFolder } from "../net/fixtures.ts";
import { head } from "../support/raw_client.ts";
import { until } from "../support/serve.ts";

const ADDRESS = "127.0.0.1:0";

for (const signal of ["SIGTERM", "SIGINT"]) {
  Deno.test(`on ${signal} an upload is answered, events end, and the exit code is 0`, async () => {
    await using server = await startServer(ADDRESS, { shutdownTimeout: 600_000 });
    const opening = head("POST /length", "Content-Length: 2", "Expect: 100-continue");
    using upload = await sent(server, opening);
    using events = await sent(server, head("GET /events"));
    await Promise.all([upload.head(), events.head()]);
    server.child.kill(signal);
    assert((await events.rest()).endsWith("0\r\n\r\n"));
    await upload.send("ab");
    assertEquals((await upload.response()).body, "2");
    assertEquals((await server.exited).code, 0);
    assertEquals(server.output, { stdout: `Listening on ${server.url}\nstopped\n`, stderr: "" });
  });
}

Deno.test("the deadline ends a process whose concurrent handler is stuck", async () => {
  await using server = await startServer(ADDRESS, { shutdownTimeout: 20 });
  using _client = await sent(server, head("GET /stuck/concurrent"));
  await until(() => server.output.stdout.includes("stuck"));
  server.child.kill("SIGTERM");
  assertEquals((await server.exited).code, 0);
  assertStringIncludes(server.output.stdout, "stopped");
  assertStringIncludes(server.output.stderr, "a handler is still running");
});

Deno.test("a second signal ends a process whose turn is stuck", async () => {
  await using server = await startServer(ADDRESS, { shutdownTimeout: 600_000 });
  using stuck = await sent(server, head("GET /stuck/turn"));
  using idle = await sent(server, "");
  await until(() => server.output.stdout.includes("stuck"));
  server.child.kill("SIGINT");
  await idle.rest().catch(() => {});
  server.child.kill("SIGTERM");
  assertEquals([await stuck.rest(), (await server.exited).code], ["", 0]);
  assertStringIncludes(server.output.stdout, "stopped");
});

Deno.test("a signal that a task runner repeats counts once, and a later one forces", async () => {
  await using server = await startServer(ADDRESS, { shutdownTimeout: 600_000 }, ["--allow-all"]);
  const opening = head("POST /length", "Content-Length: 2", "Expect: 100-continue");
  using upload = await sent(server, opening);
  using stalled = await sent(server, opening);
  await Promise.all([upload.head(), stalled.head()]);
  using _repeater = await sent(server, head("POST /interrupt"));
  await until(() => server.output.stdout.includes("repeated"));
  await upload.send("ab");
  assertEquals((await upload.response()).body, "2");
  await sleep(300);
  server.child.kill("SIGINT");
  assertEquals([await stalled.rest(), (await server.exited).code], ["", 0]);
});

Deno.test("a signal removes the Unix socket", async () => {
  using folder = tempFolder();
  await using server = await startServer(`unix:${folder.path}/a.sock`, {}, ["--allow-all"]);
  server.child.kill("SIGTERM");
  assertEquals([(await server.exited).code, [...Deno.readDirSync(folder.path)]], [0, []]);
});

Deno.test("a failure to start is one line that names the fix", async () => {
  await using taken = basicServer().listen();
  const cases = [
    [runServer(`127.0.0.1:${taken.addr.port}`), /the port is in use; stop the program/],
    [runServer(ADDRESS, {}, []), /Cannot listen on 127.0.0.1:0: run with --allow-net$/m],
    [runServer("3000"), /Cannot use the address "3000": write it as/],
  ];
  for (const [running, message] of cases) {
    const { code, stderr } = await running;
    assertMatch(stderr, message);
    assertEquals([code, stderr.trim().split("\n").length], [1, 1], stderr);
  }
});
