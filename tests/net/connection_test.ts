import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { Response, Route } from "../../mod.ts";
import { head, RawClient } from "../support/raw_client.ts";
import { captureLog, until } from "../support/serve.ts";
import { addHeldRoute, basicServer, MIB, sent, serves, sleep } from "./fixtures.ts";

Deno.test("a connection serves one request after another", async () => {
  await using listener = basicServer().listen();
  using client = await RawClient.connect(listener);
  for (const word of ["a", "b", "c"]) {
    await client.send(head(`GET /say/${word}`));
    assertEquals((await client.response()).body, word);
  }
});

Deno.test("pipelined requests are answered in order, whatever kind each route is", async () => {
  const later = (word) => sleep(1).then(() => Response.ok(word));
  await using listener = basicServer()
    .route("GET", "/async/:word", (_, req) => later(req.params.word))
    .route(Route.concurrent("GET", "/concurrent/:word", (_, req) => later(req.params.word)))
    .route("GET", "/stream/:word", (_, req) => Response.ok(ReadableStream.from([req.params.word])))
    .listen();
  const kinds = ["async", "say", "concurrent", "stream", "say"];
  const heads = Array.from({ length: 300 }, (_, i) => head(`GET /${kinds[i % 5]}/${i}`));
  using client = await sent(listener, heads.join(""));
  for (const i of heads.keys()) assertEquals((await client.response()).body, `${i}`);
});

Deno.test("what one read yields is answered by one write", async () => {
  await using listener = basicServer().listen();
  using client = await RawClient.connect(listener);
  // A connection's buffer grows with its requests, and those below must fit in one read.
  await client.send(head("GET /say/a", `Padding: ${"x".repeat(900)}`));
  await client.response();
  const prototype = Object.getPrototypeOf(Object.getPrototypeOf(client.conn));
  const { write } = prototype;
  let writes = 0;
  prototype.write = function (bytes) {
    if (this.localAddr.port === listener.addr.port) writes++;
    return write.call(this, bytes);
  };
  try {
    await client.send((head("GET /say/a") + head("GET /bytes/100")).repeat(10));
    for (let i = 0; i < 20; i++) await client.response();
  } finally {
    prototype.write = write;
  }
  assertEquals(writes, 1);
});

Deno.test("nothing is run after a request or a response that asks to close", async () => {
  let runs = 0;
  await using listener = basicServer()
    .route("GET", "/bye", () => Response.ok("bye").header("Connection", "close"))
    .route("GET", "/count", () => Response.ok(`${++runs}`))
    .listen();
  for (const first of [head("GET /say/bye", "Connection: close"), head("GET /bye")]) {
    using client = await sent(listener, first + head("GET /count"));
    const { body, headers } = await client.response();
    assertEquals([body, headers.get("connection"), await client.rest()], ["bye", "close", ""]);
  }
  assertEquals(runs, 0);
});

Deno.test("idle, half-sent and non-reading clients delay nobody", async () => {
  await using listener = basicServer().listen();
  using _idle = await RawClient.connect(listener);
  using _halfHead = await sent(listener, "GET /say/a HT");
  using _halfBody = await sent(listener, head("POST /length", "Content-Length: 9") + "abc");
  using slow = await sent(listener, head(`GET /bytes/${8 * MIB}`));
  await slow.head();
  assert(await serves(listener));
  assertEquals((await slow.take(8 * MIB)).length, 8 * MIB);
});

Deno.test("a client that pipelines and does not read is held back, then served in full", async () => {
  let runs = 0;
  const big = new Uint8Array(256 * 1024);
  await using listener = basicServer().route("GET", "/big", () => (runs++, Response.ok(big)))
    .listen();
  using client = await sent(listener, head("GET /big").repeat(200));
  await until(() => runs > 0);
  assert(await serves(listener));
  assert(runs < 200, `${runs} responses are held for a client that has read none`);
  for (let i = 0; i < 200; i++) assertEquals((await client.response()).body.length, big.length);
});

Deno.test("a long pipeline lets the event loop turn after each read", async () => {
  let passes = 0, immediate;
  const runsByPass = new Map();
  const pass = () => immediate = setImmediate(() => (passes++, pass()));
  await using listener = basicServer().route("GET", "/", () => {
    runsByPass.set(passes, (runsByPass.get(passes) ?? 0) + 1);
    return Response.noContent();
  }).listen();
  pass();
  using client = await RawClient.connect(listener);
  const requests = head("GET /").repeat(20_000) + head("GET /say/end", "Connection: close");
  const [, answers] = await Promise.all([client.send(requests), client.rest()]);
  clearImmediate(immediate);
  assert(answers.endsWith("end"));
  const most = Math.max(...runsByPass.values());
  assert(most < 2500, `${most} requests ran without a pause`);
});

Deno.test("a client that shuts its sending side is still answered", async () => {
  const server = basicServer(), held = addHeldRoute(server);
  await using listener = server.listen();
  using client = await sent(listener, head("GET /held") + head("GET /say/next"));
  await client.conn.closeWrite();
  const { signal } = await held.entered;
  await sleep(150);
  held.release(Response.ok("late"));
  assertEquals([(await client.response()).body, (await client.response()).body], ["late", "next"]);
  assertEquals([await client.rest(), signal.aborted], ["", false]);
});

Deno.test("a request that is cut short gets a 400", async () => {
  await using listener = basicServer().listen();
  for (const part of ["GET /say/a HT", head("POST /length", "Content-Length: 9") + "abc"]) {
    using client = await sent(listener, part);
    await client.conn.closeWrite();
    const { status, body } = await client.response();
    assertEquals([status, await client.rest()], [400, ""]);
    assertStringIncludes(body, "ended before the request did");
  }
});

Deno.test("a client that reads only after writing 12 MiB gets its 413", async () => {
  await using listener = basicServer().listen();
  const framings = [`Content-Length: ${12 * MIB}\r\n`, "Transfer-Encoding: chunked\r\n\r\nc00000"];
  for (const framing of framings) {
    using client = await sent(listener, `POST /length HTTP/1.1\r\nHost: a\r\n${framing}\r\n`);
    await client.send(new Uint8Array(12 * MIB));
    assertEquals([(await client.response()).status, await client.rest()], [413, ""]);
  }
});

Deno.test("clients that vanish at any point leave the server serving, and silent", async () => {
  using log = captureLog();
  await using listener = basicServer().listen();
  const openings = ["", "GET /sa", "\0", head(`GET /bytes/${MIB}`), head("GET /say/a").repeat(999)];
  await Promise.all(Array.from({ length: 100 }, async (_, i) => {
    using client = await sent(listener, openings[i % 5]);
    // Closing with bytes unread sends a reset.
    if (i % 5 > 1 && i % 2 === 0) await client.conn.read(new Uint8Array(1));
  }));
  assert(await serves(listener));
  assertEquals(log.lines, []);
});

Deno.test("connections that are answered together each get their own bytes, however slowly they read", async () => {
  const bodyOf = (i) => `${i},`.repeat(2000 + i * 100);
  await using listener = basicServer()
    .route("GET", "/own/:i", (_, req) => Response.ok(bodyOf(Number(req.params.i))))
    .listen();
  using clients = new DisposableStack();
  const all = [];
  for (let i = 0; i < 12; i++) all.push(clients.use(await RawClient.connect(listener)));
  // More than the sockets hold, so that some writes are still under way when later ones begin.
  await Promise.all(all.map((client, i) => client.send(head(`GET /own/${i}`).repeat(1000))));
  for (const [i, client] of all.entries()) {
    for (let n = 0; n < 1000; n++) assert((await client.response()).body === bodyOf(i));
  }
});

Deno.test("clients that are answered together can all ask again, up to a shutdown", async () => {
  await using listener = basicServer().listen();
  using stack = new DisposableStack();
  const clients = [];
  for (let i = 0; i < 60; i++) clients.push(stack.use(await RawClient.connect(listener)));
  for (let round = 0; round < 20; round++) {
    const words = clients.map((_, i) => `${round}-${i}`);
    await Promise.all(clients.map((client, i) => client.send(head(`GET /say/${words[i]}`))));
    const responses = await Promise.all(clients.map((client) => client.response()));
    assertEquals(responses.map(({ body }) => body), words);
  }
  await listener.shutdown();
  for (const client of clients) assertEquals(await client.rest(), "");
});
