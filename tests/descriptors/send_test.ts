import { closeSync, openSync } from "node:fs";
import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { Json, Response } from "@amoeba/amoeba";
import { ask, captureLog, testServer } from "../support/serve.ts";
import { descriptorTest } from "./support.ts";

const echo = (_, req) =>
  Response.ok(Json("x".repeat(+req.params.size))).descriptors(req.descriptors);

descriptorTest("one recv_fds gives a response and its descriptors", async (test) => {
  Deno.writeTextFileSync(`${test.folder}/file-log`, "log");
  await using _ = test.serve().route("PUT", "/log", (_, req) => {
    const descriptor = openSync(`${test.folder}/file-log`, "r");
    req.atEnd(() => closeSync(descriptor));
    return Response.ok("here").descriptors([descriptor, descriptor]);
  }).listen();
  const answers = await test.python(`
    c = connect()
    send(c, head("/log"))
    data, descriptors, _, _ = socket.recv_fds(c, 4096, 9)
    show(data[-4:].decode(), [os.pread(d, 9, 0).decode() for d in descriptors], held())
  `);
  assertEquals(answers, ["here", ["log", "log"], 0]);
});

descriptorTest("pipelined responses each have their own, however large", async (test) => {
  await using _ = test.serve().route("PUT", "/echo/:size", echo).listen();
  const answers = await test.python(`
    c = connect()
    cases = [(1, ""), (1, "ab"), (1, ""), (900000, "c"), (1, "d"), (70000, ""), (1, "e"), (1, "f")]
    for size, texts in cases: send(c, head(f"/echo/{size}"), *texts)
    answers = [receive(c) for _ in cases]
    show([(len(a[1]), "".join(a[2:])) for a in answers] == cases, held())
  `);
  assertEquals(answers, [true, 0]);
});

descriptorTest("a streamed response sends them with its head", async ({ serve, python }) => {
  await using _ = serve().route("PUT", "/stream", (_, req) => {
    const body = ReadableStream.from([new TextEncoder().encode("1")]);
    return Response.ok(body).header("Content-Length", 1).descriptors(req.descriptors);
  }).listen();
  assertEquals(await python(`show(ask("/stream", "a"), held())`), [[200, 1, "a"], 0]);
});

descriptorTest("responses that are never read leak nothing", async ({ serve, python }) => {
  await using _ = serve().route("PUT", "/echo/:size", echo).listen();
  const answers = await python(`
    c = connect()
    for size in [250000, 1, 1, 900000, 1]: send(c, head(f"/echo/{size}"), "a")
    until(lambda: held() > 0)
    c.close()
    until(lambda: held() == 0)
    show(ask("/texts"))
  `);
  assertEquals(answers, [[200, []]]);
});

descriptorTest("what cannot be sent is a logged 500", async ({ serve, python }) => {
  using log = captureLog();
  await using _ = serve()
    .route("PUT", "/closed", (_, req) => Response.ok().descriptors([...req.descriptors, 999_999]))
    .route("PUT", "/many", () => Response.ok().descriptors(Array(65).fill(0))).listen();
  const answers = await python(`show(ask("/closed", "a")[0], ask("/many")[0], held())`);
  assertEquals(answers, [500, 500, 0]);
  assertStringIncludes(log.text, "Cannot send descriptor 999999: Bad file descriptor");
  assertStringIncludes(log.text, "Cannot send 65 descriptors: the limit is 64");
});

Deno.test("without the option a request has none, and a response with some is a 500", async () => {
  using log = captureLog();
  const server = testServer()
    .route("GET", "/none", (_, req) => Response.noContent().descriptors(req.descriptors))
    .route("GET", "/some", () => Response.noContent().descriptors([0]));
  assertEquals((await ask(server, "GET", "/none")).status, 204);
  assertEquals((await ask(server, "GET", "/some")).status, 500);
  assertStringIncludes(log.text, "descriptors: true");
  for (const wrong of [3, [-1], [1.5], ["3"], [3n], [2 ** 32], Array(1)]) {
    assertThrows(() => Response.ok().descriptors(wrong), TypeError, "an array of their numbers");
  }
});

Deno.test("atEnd runs after a handler that throws, and a failing clean-up is logged", async () => {
  using log = captureLog();
  const done = Promise.withResolvers();
  const server = testServer().route("GET", "/", (_, req) => {
    req.atEnd(() => JSON.parse(""));
    req.with({}).atEnd(done.resolve);
    req.atEnd(null);
  });
  await (await ask(server, "GET", "/")).text();
  await done.promise;
  assertStringIncludes(log.text, "Cannot call null at the request's end");
  assertStringIncludes(log.text, "a clean-up of GET / failed");
});
