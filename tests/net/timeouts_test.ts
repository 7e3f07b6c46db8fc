import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { Response } from "../../mod.ts";
import { head, RawClient } from "../support/raw_client.ts";
import * as fixtures from "./fixtures.ts";

const { addHeldRoute, basicServer, MIB, quietStream, sendUntilRefused, sent, sleep } = fixtures;

/** How many bytes come before the connection ends or is reset. */
async function heardUntilClosed({ conn }) {
  const buffer = new Uint8Array(MIB);
  let total = 0;
  for (let count; (count = await conn.read(buffer).catch(() => null)) !== null;) total += count;
  return total;
}

Deno.test("a silent connection is closed without a response", async () => {
  await using listener = basicServer({ idleTimeout: 200 }).listen();
  using fresh = await RawClient.connect(listener);
  using used = await sent(listener, head("GET /say/a"));
  assertEquals((await used.response()).body, "a");
  assertEquals([await fresh.rest(), await used.rest()], ["", ""]);
});

Deno.test("empty lines do not keep an idle connection open", async () => {
  await using listener = basicServer({ idleTimeout: 50 }).listen();
  using client = await RawClient.connect(listener);
  const [answer] = await Promise.all([heardUntilClosed(client), sendUntilRefused(client, "\r\n")]);
  assertEquals(answer, 0);
});

Deno.test("a head that trickles gets a 408, and its client cannot linger for ever", async () => {
  await using listener = basicServer({ headTimeout: 60, stallTimeout: 200 }).listen();
  using client = await sent(listener, "GET /say/");
  const [{ status, body }] = await Promise.all([client.response(), sendUntilRefused(client, "a")]);
  assertEquals(status, 408);
  assertStringIncludes(body, "head did not arrive within 60 ms");
});

Deno.test("a body that stalls gets a 408", async () => {
  await using listener = basicServer({ stallTimeout: 50 }).listen();
  using client = await sent(listener, head("POST /length", "Content-Length: 9") + "abc");
  const { status, body } = await client.response();
  assertEquals([status, await client.rest()], [408, ""]);
  assertStringIncludes(body, "no progress for 50 ms");
});

Deno.test("a slow but steady body outlasts every timeout", async () => {
  await using listener = basicServer({ stallTimeout: 200, headTimeout: 200, idleTimeout: 200 })
    .listen();
  using client = await sent(listener, head("POST /length", "Content-Length: 30"));
  for (let i = 0; i < 30; i++) await sleep(15).then(() => client.send("a"));
  assertEquals((await client.response()).body, "30");
});

Deno.test("a client that never reads is closed, whatever it goes on sending", async () => {
  await using listener = basicServer({ stallTimeout: 50 }).listen();
  using client = await sent(listener, head(`GET /bytes/${32 * MIB}`));
  await sendUntilRefused(client, head("GET /say/a"));
  assert(await heardUntilClosed(client) < 32 * MIB);
});

Deno.test("a slow but steady reader gets all, and the head that waited behind it is served", async () => {
  const size = 40 * MIB;
  await using listener = basicServer({ stallTimeout: 400, headTimeout: 100, idleTimeout: 400 })
    .listen();
  using client = await sent(listener, head(`GET /bytes/${size}`) + "GET /say/next HT");
  await client.head();
  for (let left = size; left > 0; left -= MIB) {
    await sleep(15).then(() => client.take(MIB));
    if (left === 24 * MIB) await client.send("TP/1.1\r\nHost: a\r\n\r\n");
  }
  assertEquals((await client.response()).body, "next");
});

Deno.test("a long concurrent route and a quiet stream are not timed out", async () => {
  const { stream, controller } = quietStream();
  const server = basicServer({ idleTimeout: 100, stallTimeout: 100, headTimeout: 100 })
    .route("GET", "/quiet", () => Response.ok(stream));
  const held = addHeldRoute(server);
  await using listener = server.listen();
  using waiting = await sent(listener, head("GET /held"));
  using listening = await sent(listener, head("GET /quiet"));
  using idle = await RawClient.connect(listener);
  await idle.rest();
  await sleep(150);
  held.release(Response.ok("late"));
  controller.enqueue(" last");
  controller.close();
  assertEquals((await waiting.response()).body, "late");
  assertEquals((await listening.response()).body, "first last");
});

Deno.test("time in which a handler blocks the process is not held against a client", async () => {
  await using listener = basicServer({ headTimeout: 200 }).route("GET", "/block", () => {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 400);
    return Response.noContent();
  }).listen();
  using patient = await sent(listener, head("GET /say/a") + "GET /say/b HT");
  await patient.response();
  using blocker = await sent(listener, head("GET /block"));
  await blocker.response();
  await sleep(10);
  await patient.send("TP/1.1\r\nHost: a\r\n\r\n");
  assertEquals((await patient.response()).body, "b");
});

Deno.test("Infinity turns each limit off", async () => {
  const names = "headLimit bodyLimit bufferLimit headTimeout stallTimeout idleTimeout " +
    "handshakeTimeout shutdownTimeout maxConnections";
  const options = Object.fromEntries(names.split(" ").map((name) => [name, Infinity]));
  await using listener = basicServer(options).listen();
  assert(await fixtures.serves(listener));
});
