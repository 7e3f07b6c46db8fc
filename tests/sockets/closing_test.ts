import { assert, assertEquals } from "@std/assert";
import { Buffer } from "node:buffer";
import { head, RawClient, roundTrip } from "../support/raw_client.ts";
import { testServer, until } from "../support/serve.ts";
import { BINARY, CLOSE, closeFrame, frame, PING, TEXT } from "../websocket/frames.ts";
import { connect, echoServer, FrameClient, handshake, MIB, sleep } from "./support.ts";

Deno.test("a client's close frame is answered once, and the server hangs up first", async () => {
  const server = echoServer();
  await using listener = server.listen();
  using client = await connect(listener);
  await client.send(Buffer.concat([frame(CLOSE), frame(CLOSE), frame(PING), Buffer.from("junk")]));
  assertEquals([await client.next(), await client.rest()], [{ code: null, reason: "" }, ""]);
  assertEquals(server.closes, [{ code: 1005, reason: "" }]);
});

Deno.test("a violation closes with its code, after the replies to what came before", async () => {
  const server = echoServer({ messageLimit: 100 });
  await using listener = server.listen();
  const cases = [
    [frame(TEXT, "a", { mask: null }), 1002],
    [frame(TEXT, [0x61, 0xff, 0x61]).subarray(0, -1), 1007],
    [frame(BINARY, Buffer.alloc(4 * MIB)), 1009],
  ];
  for (const [bytes, code] of cases) {
    using client = await connect(listener);
    // It reads only after it has written everything.
    await client.send(Buffer.concat([frame(TEXT, "fine"), bytes]));
    const [reply, close] = await client.nextOnes(2);
    assertEquals([reply, close.code, await client.rest()], ["fine", code, ""]);
    assertEquals(server.closes.at(-1), close);
  }
});

Deno.test("`close` runs once for a socket that the server closes, answered or not", async () => {
  const seen = [];
  await using listener = testServer({}, { stallTimeout: 100 }).socket("/", {
    open(_ctx, socket) {
      socket.request.signal.addEventListener("abort", () => seen.push("abort"));
      socket.send("first");
      socket.close();
      socket.close(4000);
      socket.send("too late");
    },
    message: () => void seen.push("message"),
    close: (_ctx, socket, { code }) => (socket.send("too late"), void seen.push(code)),
  }).listen();
  for (const answer of [closeFrame(1000), Buffer.alloc(0)]) {
    using client = await connect(listener, "/", {}, [frame(TEXT, "unwanted")]);
    assertEquals(await client.nextOnes(2), ["first", { code: 1000, reason: "" }]);
    await client.send(answer);
    assertEquals([await client.rest(), seen.splice(0)], ["", ["abort", 1000]]);
  }
});

Deno.test("all that was sent arrives before the close frame, however much", async () => {
  await using listener = testServer().socket("/", {
    open(_ctx, socket) {
      for (let i = 0; i < 20_000; i++) socket.send(`${i}`.padEnd(300));
      socket.close(4000, "done");
    },
  }).listen();
  using client = await connect(listener);
  for (let i = 0; i < 20_000; i++) assertEquals(+await client.next(), i);
  assertEquals(await client.next(), { code: 4000, reason: "done" });
});

Deno.test("a shutdown closes with 1001, and waits for `close`", async () => {
  const seen = [];
  const listener = testServer().socket("/", {
    close: (_ctx, _socket, { code }) => sleep(20).then(() => seen.push(code)),
  }).listen();
  const clients = [await connect(listener), await connect(listener)];
  const done = listener.shutdown();
  for (using client of clients) {
    assertEquals(await client.next(), { code: 1001, reason: "the server is shutting down" });
    await client.send(closeFrame(1001));
    assertEquals(await client.rest(), "");
  }
  await done;
  assertEquals(seen, [1001, 1001]);
});

Deno.test("a shutdown ends in time with a silent client, which gets its 1001", async () => {
  for (const shutdownTimeout of [0, 50]) {
    const server = echoServer({}, { shutdownTimeout }), listener = server.listen();
    using client = await connect(listener);
    await listener.shutdown();
    assertEquals([(await client.next()).code, await client.rest()], [1001, ""]);
    assertEquals(server.closes.map(({ code }) => code), [1001]);
  }
});

Deno.test("a shutdown sends 1001 while a turn of the socket is still running", async () => {
  const entered = Promise.withResolvers(), gate = Promise.withResolvers(), seen = [];
  const listener = testServer({}, { shutdownTimeout: 100 }).socket("/", {
    message: () => (entered.resolve(), gate.promise),
    close: (_ctx, _socket, { code }) => void seen.push(code),
  }).listen();
  using client = await connect(listener);
  await client.say("a");
  await entered.promise;
  const done = listener.shutdown();
  assertEquals((await client.next()).code, 1001);
  gate.resolve();
  await done;
  await until(() => seen.length > 0);
  assertEquals(seen, [1001]);
});

Deno.test("a shutdown drops the messages that would leave no time for `close`", async () => {
  const seen = [];
  // The short headTimeout makes the server's clock tick often.
  const listener = testServer({}, { shutdownTimeout: 2000, headTimeout: 400 }).socket("/", {
    message: () => sleep(100),
    close: (_ctx, _socket, { code }) => sleep(1).then(() => seen.push(code)),
  }).listen();
  using client = await connect(listener);
  await client.send(Buffer.concat([...Array(60).fill(frame(TEXT)), frame(PING)]));
  assertEquals(await client.next(), { pong: "" });
  listener.shutdown();
  assertEquals((await client.next()).code, 1001);
  await until(() => seen.length > 0);
  assertEquals([seen, await Promise.race([listener.finished, "going"])], [[1001], "going"]);
  await client.conn.closeWrite();
  await listener.finished;
});

Deno.test("a handshake that is in flight at a shutdown opens, and closes with 1001", async () => {
  const entered = Promise.withResolvers(), gate = Promise.withResolvers();
  const server = echoServer().middleware(() => (entered.resolve(), gate.promise));
  const listener = server.listen();
  {
    using client = new FrameClient((await RawClient.connect(listener)).conn);
    await client.send(handshake());
    await entered.promise;
    listener.shutdown();
    await sleep(20);
    gate.resolve();
    assertEquals([(await client.head()).status, (await client.next()).code], [101, 1001]);
  }
  await listener.shutdown();
  assertEquals(server.closes.length, 1);
});

Deno.test("an open socket outlives idleTimeout, and is not closed to make room", async () => {
  await using listener = echoServer({}, { idleTimeout: 20, maxConnections: 2 }).listen();
  using client = await connect(listener);
  using idle = await RawClient.connect(listener);
  assertEquals((await roundTrip(listener, head("GET /none"))).status, 404);
  assertEquals(await idle.rest(), "");
  await sleep(60);
  await client.say("here");
  assert(await client.next() === "here");
});
