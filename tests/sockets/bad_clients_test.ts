import { assert, assertEquals } from "@std/assert";
import { Buffer } from "node:buffer";
import { EventChannel, Response } from "../../mod.ts";
import { head, roundTrip } from "../support/raw_client.ts";
import { testServer, until } from "../support/serve.ts";
import { BINARY, CONTINUATION, frame, PING, PONG, TEXT } from "../websocket/frames.ts";
import { connect, echoServer, MIB, sleep } from "./support.ts";

/** Makes the server's clock tick every 10 ms. */
const QUICK = { headTimeout: 80_000, handshakeTimeout: 80 };

/** Sends `bytes` again and again, up to `most` in all, and gives how much was taken so far. */
function flood(client, bytes, most = 256 * MIB) {
  const progress = { sent: 0 };
  progress.done = (async () => {
    for (; progress.sent < most; progress.sent += bytes.length) await client.send(bytes);
  })().catch(() => {});
  return progress;
}

Deno.test("a message in 100,000 fragments of one byte arrives whole", async () => {
  await using listener = echoServer().listen();
  using client = await connect(listener);
  const middle = Array(99_998).fill(frame(CONTINUATION, "a", { fin: false }));
  await client.send(Buffer.concat([frame(TEXT, "a", { fin: false }), ...middle, frame(0, "a")]));
  assertEquals(await client.next(), "a".repeat(100_000));
});

Deno.test("a flooding client has one turn waiting at a time", async () => {
  const seen = [], gate = Promise.withResolvers();
  await using listener = testServer().socket("/", {
    message: (_ctx, _socket, text) => (seen.push(text), gate.promise),
  }).listen();
  using flooder = await connect(listener);
  using other = await connect(listener);
  await flooder.say(...Array(1000).fill("flood"));
  await until(() => seen.length > 0);
  await other.send(Buffer.concat([frame(TEXT, "other"), frame(PING)]));
  await other.next();
  gate.resolve();
  await until(() => seen.length === 1001);
  assertEquals(seen.indexOf("other"), 1);
});

Deno.test("a flood of quick messages lets the event loop go on", async () => {
  let count = 0, countAtNextPass = null;
  await using listener = testServer().socket("/", {
    message: () => void (count++ === 5000 && setImmediate(() => countAtNextPass = count)),
  }).listen();
  using client = await connect(listener);
  await client.send(Buffer.concat(Array(20_000).fill(frame(TEXT))));
  await until(() => count === 20_000);
  assert(countAtNextPass < 5300, `${countAtNextPass}`);
});

Deno.test("a socket whose messages wait is not read further", async () => {
  const gate = Promise.withResolvers();
  await using listener = testServer().socket("/", { message: () => gate.promise }).listen();
  using client = await connect(listener);
  const progress = flood(client, frame(BINARY, Buffer.alloc(256 * 1024)), 64 * MIB);
  await sleep(300);
  assert(progress.sent < 64 * MIB);
  gate.resolve();
  await progress.done;
  assertEquals(progress.sent, 64 * MIB + 256 * 14);
});

Deno.test("a client that floods and never reads is let go, and others are served", async () => {
  const pings = Buffer.concat(Array(500).fill(frame(PING, "x".repeat(125))));
  for (const bytes of [pings, frame(BINARY, Buffer.alloc(65_000))]) {
    const server = echoServer({}, { stallTimeout: 200 });
    await using listener = server.route("GET", "/ok", () => Response.ok()).listen();
    using client = await connect(listener);
    const progress = flood(client, bytes);
    assertEquals((await roundTrip(listener, head("GET /ok"))).status, 200);
    await progress.done;
    assert(progress.sent < 128 * MIB);
    assertEquals(server.closes, [{ code: 1006, reason: "" }]);
  }
});

Deno.test("a socket that falls behind gets a gapless start and then 1013", async () => {
  const room = new EventChannel(), closes = [];
  await using listener = testServer().socket("/", {
    open: (_ctx, socket) => socket.join(room),
    close: (_ctx, _socket, { code }) => void closes.push(code),
  }).listen();
  using slow = await connect(listener);
  using quick = await connect(listener);
  let sent = 0;
  for (; closes.length === 0; sent++) {
    assert(sent < 2000);
    room.send(`${sent}`.padEnd(60_000));
    assertEquals(+await quick.next(), sent);
  }
  let received = 0, next;
  while (typeof (next = await slow.next()) === "string") assertEquals(+next, received++);
  assert(received < sent);
  assertEquals([next.code, closes, room.listeners], [1013, [1013], 1]);
});

Deno.test("pings find a client that has vanished, and keep one that answers", async () => {
  const server = echoServer({ heartbeat: 150 }, QUICK);
  await using listener = server.listen();
  using client = await connect(listener);
  for (let i = 0; i < 2; i++) {
    assertEquals(await client.next(), { ping: "" });
    await client.send(frame(PONG));
  }
  assertEquals([await client.next(), server.closes], [{ ping: "" }, []]);
  assertEquals([await client.rest(), server.closes], ["", [{ code: 1006, reason: "" }]]);
});

Deno.test("a pong is not late because the server was blocked, or was not reading", async () => {
  const gate = Promise.withResolvers();
  await using listener = testServer({}, QUICK).socket("/", { heartbeat: 100 }, {
    message: (_ctx, socket, text) => gate.promise.then(() => text === "last" && socket.send(text)),
  }).listen();
  using client = await connect(listener);
  assertEquals(await client.next(), { ping: "" });
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 400);
  await client.say(...Array(200).fill("waits"), "last");
  await sleep(400);
  gate.resolve();
  assertEquals(await client.next(), "last");
});

Deno.test("a vanished client is found while the server keeps sending", async () => {
  const room = new EventChannel(), closes = [];
  await using listener = testServer({}, QUICK).socket("/", { heartbeat: 30 }, {
    open: (_ctx, socket) => socket.join(room),
    close: (_ctx, _socket, { code }) => void closes.push(code),
  }).listen();
  using client = await connect(listener);
  const heard = client.rest();
  // From a timer, so that a message is in line at each tick of the server's clock.
  const timer = setInterval(() => room.send("x"), 1);
  await until(() => closes.length > 0).finally(() => clearInterval(timer));
  assertEquals([closes, (await heard).includes("\x89\0")], [[1006], true]);
});

Deno.test("unfinished messages count for bufferLimit, and give their share back", async () => {
  await using listener = echoServer({}, { bufferLimit: 100_000 }).listen();
  const start = Buffer.concat([frame(TEXT, "x".repeat(40_000), { fin: false }), frame(PING)]);
  const begin = async () => {
    const client = await connect(listener);
    await client.send(start);
    return Object.assign(client, { answer: await client.next() });
  };
  for (let i = 0; i < 3; i++) {
    using holder = await begin();
    using second = await begin();
    using third = await begin();
    assertEquals([holder.answer, third.answer.code], [{ pong: "" }, 1013]);
    await holder.send(frame(CONTINUATION));
    assertEquals((await holder.next()).length, 40_000);
    await second.conn.closeWrite();
    await second.rest();
  }
  using client = await connect(listener);
  await client.send(frame(BINARY, Buffer.alloc(100_001)));
  assertEquals((await client.next()).code, 1009);
});

Deno.test("a large message that never ends is not kept alive by pongs", async () => {
  await using listener = echoServer({}, { stallTimeout: 100 }).listen();
  using client = await connect(listener);
  await client.send(frame(TEXT, "x".repeat(40_000), { fin: false }));
  const timer = setInterval(() => client.send(frame(PONG)).catch(() => {}), 10);
  assertEquals((await client.next().finally(() => clearInterval(timer))).code, 1008);
});
