import { assertEquals, assertMatch, assertThrows } from "@std/assert";
import { Buffer } from "node:buffer";
import { z } from "zod";
import { HttpError, Json, Response } from "../../mod.ts";
import { head, roundTrip } from "../support/raw_client.ts";
import { captureLog, testServer, until } from "../support/serve.ts";
import { BINARY, closeFrame, frame, PING, TEXT } from "../websocket/frames.ts";
import { connect, sleep } from "./support.ts";

Deno.test("messages and requests take turns across await", async () => {
  const add = async (ctx) => {
    const { count } = ctx;
    await sleep(1);
    return `${ctx.count = count + 1}`;
  };
  const context = { count: 0 };
  await using listener = testServer(context)
    .route("POST", "/", async (ctx) => Response.ok(await add(ctx)))
    .socket("/", { message: async (ctx, socket) => socket.send(await add(ctx)) })
    .listen();
  await Promise.all(Array.from({ length: 4 }, async () => {
    using client = await connect(listener);
    await client.say(..."abcde");
    await roundTrip(listener, head("POST /"));
    await client.nextOnes(5);
  }));
  assertEquals(context.count, 24);
});

Deno.test("open, each message and close run in order, and replies precede the close frame", async () => {
  const seen = [], texts = Array.from({ length: 150 }, (_, i) => `${i}`);
  await using listener = testServer().socket("/", {
    open: (_ctx, socket) => sleep(5).then(() => socket.send(`${seen.push("open")}`)),
    async message(_ctx, socket, text) {
      if (text % 10 === 0) await sleep(1);
      seen.push(text);
      socket.send(text);
    },
    close: (_ctx, _socket, close) => void seen.push(close),
  }).listen();
  const early = [...texts.map((text) => frame(TEXT, text)), closeFrame(4000, "bye")];
  using client = await connect(listener, "/", {}, [...early, frame(TEXT, "too late")]);
  const close = { code: 4000, reason: "bye" };
  assertEquals([await client.nextOnes(152), await client.rest()], [["1", ...texts, close], ""]);
  assertEquals(seen, ["open", ...texts, close]);
});

Deno.test("what a client sent before it hung up is still handled", async () => {
  const seen = [];
  await using listener = testServer().socket("/", {
    message: (_ctx, _socket, text) => sleep(0).then(() => seen.push(text)),
    close: (_ctx, _socket, { code }) => void seen.push(code),
  }).listen();
  const texts = Array.from({ length: 100 }, (_, i) => `${i}`);
  {
    using client = await connect(listener);
    await client.say(...texts);
  }
  await until(() => seen.includes(1006));
  assertEquals(seen, [...texts, 1006]);
});

Deno.test("send takes text, Json and bytes, which it copies; anything else throws", async () => {
  let socket;
  await using listener = testServer().socket("/", { open: (_ctx, s) => void (socket = s) })
    .listen();
  using client = await connect(listener);
  const bytes = Uint8Array.of(0, 1, 2, 3);
  for (const data of ["", "zoë", Json({ a: 1n }), bytes.subarray(1, 3), bytes.buffer]) {
    socket.send(data);
  }
  bytes.fill(9);
  const sent = ["", "zoë", '{"a":1}', Uint8Array.of(1, 2), Uint8Array.of(0, 1, 2, 3)];
  assertEquals(await client.nextOnes(5), sent);
  assertThrows(() => socket.send({ a: 1 }), TypeError, "Json(value)");
  assertThrows(() => socket.close(1006), RangeError, "3000 to 4999");
  assertThrows(() => socket.close("bye"), TypeError, "code");
  assertThrows(() => socket.join("room"), TypeError, "EventChannel");
});

Deno.test("with `json` a message is the schema's output, and a bad one closes with 1008", async () => {
  const Line = z.object({ text: z.string().trim(), id: z.bigint().optional() });
  const schemas = { sync: Line, async: Line.refine(() => Promise.resolve(true)) };
  for (const json of Object.values(schemas)) {
    await using listener = testServer()
      .socket("/", { json }, { message: (_ctx, socket, line) => socket.send(Json(line)) }).listen();
    for (const [bad, reason] of [['{"text":1}', /^text: /], ["{", /line 1/], ["", /./]]) {
      using client = await connect(listener);
      await client.send(frame(BINARY, '{"text":"é"}'));
      await client.say('{"text":" a ","id":9007199254740993}', bad, '{"text":"dropped"}');
      const [first, second, close] = await client.nextOnes(3);
      assertEquals([first, second], ['{"text":"é"}', '{"text":"a","id":9007199254740993}']);
      assertEquals(close.code, 1008);
      assertMatch(close.reason, reason);
    }
  }
});

const FAULTS = {
  thrown() {
    throw new HttpError(409, "é".repeat(100));
  },
  returned: () => new HttpError(403, "not yours"),
  rejected: () => Promise.reject(new Error("secret")),
  nothing() {
    throw null;
  },
};

Deno.test("an HttpError closes with 1008, and anything else is logged and closes with 1011", async () => {
  using log = captureLog();
  const closes = [], heard = [];
  await using listener = testServer().socket("/", {
    message: (_ctx, _socket, name) => FAULTS[name](),
    close: (_ctx, _socket, { code }) => void closes.push(code),
  }).listen();
  for (const name of Object.keys(FAULTS)) {
    using client = await connect(listener);
    await client.say(name, "rejected");
    heard.push(await client.next());
  }
  const hidden = { code: 1011, reason: "internal server error" };
  const told = [{ code: 1008, reason: "é".repeat(61) }, { code: 1008, reason: "not yours" }];
  assertEquals(heard, [...told, hidden, hidden]);
  assertEquals([closes, log.lines.length], [[1008, 1008, 1011, 1011], 2]);
  assertMatch(log.lines[0], /a message to socket \/ failed.*secret/);
});

Deno.test("with `error` the socket stays open, unless that fails too", async () => {
  using log = captureLog();
  await using listener = testServer().socket("/", {
    message: (_ctx, socket, name) => name in FAULTS ? FAULTS[name]() : socket.send(name),
    error: (error, socket) => socket.send(`${error.status} ${error.cause?.message ?? error.no.x}`),
    close: () => Promise.reject(new HttpError(409, "nobody would hear of it")),
  }).listen();
  using client = await connect(listener);
  await client.say("rejected", "still here", "returned");
  const close = { code: 1011, reason: "internal server error" };
  assertEquals(await client.nextOnes(3), ["500 secret", "still here", close]);
  await until(() => log.lines.length === 3);
  assertMatch(log.text, /secret[^]*error of socket \/ failed[^]*close of socket \/ failed/);
});

Deno.test("a ping is answered while the lane is held and a message waits", async () => {
  const gate = Promise.withResolvers();
  await using listener = testServer()
    .socket("/", { message: (_ctx, socket, text) => gate.promise.then(() => socket.send(text)) })
    .listen();
  using client = await connect(listener);
  await client.send(Buffer.concat([frame(TEXT, "a"), frame(TEXT, "b"), frame(PING, "p")]));
  assertEquals(await client.next(), { pong: "p" });
  gate.resolve();
  assertEquals(await client.nextOnes(2), ["a", "b"]);
});

Deno.test("a message that gets no turn closes with 1013, and `close` asks until it gets one", async () => {
  const entered = Promise.withResolvers(), gate = Promise.withResolvers(), seen = [];
  await using listener = testServer({}, { queueTimeout: 20 })
    .route("GET", "/hold", () => (entered.resolve(), gate.promise))
    .socket("/", {
      message: () => void seen.push("message"),
      close: (_ctx, _socket, { code }) => void seen.push(code),
    }).listen();
  using client = await connect(listener);
  const held = roundTrip(listener, head("GET /hold"));
  await entered.promise;
  await client.say("a");
  assertEquals((await client.next()).code, 1013);
  // This one waits behind the turn of `close`, which has been refused once it is.
  assertEquals((await roundTrip(listener, head("GET /hold"))).status, 503);
  gate.resolve(Response.ok());
  await held;
  await until(() => seen.length > 0);
  assertEquals(seen, [1013]);
});

Deno.test("`json` may be a fromJson, and jsonValueLimit bounds either kind", async () => {
  const types = [
    { fromJson: (json) => json.integer("n") },
    z.object({ n: z.int() }).transform(({ n }) => n),
  ];
  for (const json of types) {
    await using listener = testServer({}, { jsonValueLimit: 5 }).socket("/", { json }, {
      message: (_ctx, socket, n) => socket.send(Json(n)),
      error: (error, socket) => socket.send(`${error.status}`),
    }).listen();
    using client = await connect(listener);
    await client.say({ n: 2 }, {}, "[", Array(9).fill(1));
    await client.send(frame(BINARY, [0xff]));
    assertEquals(await client.nextOnes(5), ["2", "422", "400", "413", "400"]);
  }
});

Deno.test("a Response is no reply to a message, and the log says what is", async () => {
  using log = captureLog();
  await using listener = testServer().socket("/", { message: () => Response.forbidden() }).listen();
  using client = await connect(listener);
  await client.say("a");
  assertEquals([(await client.next()).code, log.lines.length], [1011, 1]);
  assertMatch(log.lines[0], /use socket.send, or throw an HttpError/);
});
