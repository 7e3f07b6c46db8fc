import { assertEquals, assertMatch, assertThrows } from "@std/assert";
import { DatabaseSync } from "node:sqlite";
import { EventChannel, HttpError, Json, Response } from "../../mod.ts";
import { sqliteTransactions } from "../../src/sql/mod.ts";
import { head, RawClient, roundTrip } from "../support/raw_client.ts";
import { captureLog, testServer, until } from "../support/serve.ts";
import { connect, handshake } from "./support.ts";

Deno.test("one channel serves sockets and event streams; bytes go to sockets only", async () => {
  const room = new EventChannel();
  await using listener = testServer()
    .route("GET", "/events", () => Response.events(room))
    .socket("/", { open: (_ctx, socket) => (socket.join(room), socket.join(room)) })
    .listen();
  using client = await connect(listener);
  using stream = await RawClient.connect(listener);
  await stream.send(head("GET /events"));
  await stream.head();
  assertEquals(room.listeners, 2);
  room.send(Uint8Array.of(1, 2));
  room.send("a\r\nb", { event: "note", id: 1 });
  room.send(Json([1]));
  assertEquals(await client.nextOnes(3), [Uint8Array.of(1, 2), "a\r\nb", "[1]"]);
  assertEquals(await stream.chunk(), "event: note\nid: 1\ndata: a\ndata: b\n\ndata: [1]\n\n");
  assertThrows(() => room.send(Uint8Array.of(1), { id: 2 }), TypeError, "sockets only");
  assertThrows(() => room.send("a", { except: "id" }), TypeError, "except");
  room.close();
  assertEquals([(await client.next()).code, await stream.chunk(), room.listeners], [1001, "", 0]);
});

Deno.test("except, leave and a close take a socket out; its own sends keep their place", async () => {
  const room = new EventChannel();
  await using listener = testServer().socket("/", {
    open: (_ctx, socket) => socket.join(room),
    message(_ctx, socket, text) {
      if (text === "leave") socket.leave(room);
      room.send("1");
      socket.send("2");
      room.send("3", { except: socket });
    },
    close(_ctx, socket) {
      socket.join(room);
      room.send(`${room.listeners} left`);
    },
  }).listen();
  using first = await connect(listener);
  {
    using second = await connect(listener);
    await first.say("hi", "leave");
    assertEquals(await first.nextOnes(3), ["1", "2", "2"]);
    assertEquals(await second.nextOnes(4), ["1", "3", "1", "3"]);
    (await connect(listener))[Symbol.dispose]();
    assertEquals(await second.next(), "1 left");
  }
  await until(() => room.listeners === 0);
});

Deno.test("a broadcast reaches more sockets than one round writes to, in order", async () => {
  const room = new EventChannel();
  await using listener = testServer().socket("/", {
    open: (_ctx, socket) => socket.join(room),
    message: (_ctx, socket, text) => room.send(text, { except: socket }),
  }).listen();
  using stack = new DisposableStack();
  const clients = [];
  while (clients.length < 150) clients.push(stack.use(await connect(listener)));
  const texts = Array.from({ length: 100 }, (_, i) => `${i}`);
  await clients.splice(70, 1)[0].say(...texts);
  for (const client of clients) assertEquals(await client.nextOnes(100), texts);
});

Deno.test("an event stream that waits in line gathers the events that come meanwhile", async () => {
  const room = new EventChannel();
  await using listener = testServer().route("GET", "/", () => Response.events(room)).listen();
  using stack = new DisposableStack();
  let last;
  for (let i = 0; i < 400; i++) {
    await (last = stack.use(await RawClient.connect(listener))).send(head("GET /"));
    await last.head();
  }
  room.send("a");
  await new Promise((resolve) => setImmediate(resolve));
  room.send("b");
  // What was sent before a shutdown still leaves.
  listener.shutdown();
  assertEquals([await last.chunk(), await last.chunk()], ["data: a\n\ndata: b\n\n", ""]);
});

/** A server with transactions. Each message is a row; a row that starts with "!" is undone. */
function ledger(step = () => {}) {
  const db = new DatabaseSync(":memory:"), room = new EventChannel(), seen = [];
  db.exec("CREATE TABLE rows (text)");
  const real = sqliteTransactions(db);
  const control = { beforeCommit: () => {} };
  const transactions = {
    ...real,
    commit: async () => (await control.beforeCommit(), real.commit()),
  };
  const rows = () => db.prepare("SELECT text FROM rows").all().map(({ text }) => text).join();
  const server = testServer({}, { transactions }).middleware(step).socket("/", {
    open: (_ctx, socket) => socket.join(room),
    message(_ctx, socket, text) {
      db.prepare("INSERT INTO rows VALUES (?)").run(text);
      socket.send(`to you ${text}`);
      room.send(`to all ${text}`);
      if (text.endsWith("close")) socket.close(4000);
      if (text[0] === "!") throw new HttpError(409, "undone");
    },
    error: (error, socket) => socket.send(`${error.status} with ${rows()}`),
    close: () => void seen.push("close"),
  });
  return { server, control, rows, room, seen, [Symbol.dispose]: () => db.close() };
}

Deno.test("what a turn sends leaves after its commit, and never if it is undone", async () => {
  using t = ledger();
  await using listener = t.server.listen();
  using client = await connect(listener);
  const entered = Promise.withResolvers(), gate = Promise.withResolvers();
  t.control.beforeCommit = () => (entered.resolve(), gate.promise);
  await client.say("a", "!close");
  await entered.promise;
  t.room.send("from outside");
  assertEquals(await client.next(), "from outside");
  gate.resolve();
  assertEquals(await client.nextOnes(3), ["to you a", "to all a", "409 with a"]);
  await client.say("close", "dropped");
  const close = { code: 4000, reason: "" };
  assertEquals(await client.nextOnes(3), ["to you close", "to all close", close]);
  await until(() => t.seen.length > 0);
  assertEquals(t.rows(), "a,close");
});

Deno.test("the messages of one socket share commits", async () => {
  using t = ledger();
  await using listener = t.server.listen();
  using client = await connect(listener);
  let commits = 0;
  t.control.beforeCommit = () => commits++;
  await client.say(...Array(200).fill("a"));
  await client.nextOnes(400);
  assertEquals(commits < 150, true, `${commits} commits`);
});

Deno.test("a failed commit sends nothing, and is an error of its messages", async () => {
  using _log = captureLog();
  using t = ledger();
  await using listener = t.server.listen();
  using client = await connect(listener);
  t.control.beforeCommit = () => Promise.reject(new Error("disk full"));
  await client.say("a");
  assertMatch(await client.next(), /^503 /);
  assertEquals((await roundTrip(listener, handshake())).status, 503);
  t.control.beforeCommit = () => {};
  assertEquals([t.room.listeners, t.seen, t.rows()], [1, [], ""]);
});

Deno.test("a socket whose `open` is undone has joined nothing, and gets no `close`", async () => {
  using t = ledger({ after: () => new HttpError(403) });
  await using listener = t.server.listen();
  assertEquals((await roundTrip(listener, handshake())).status, 403);
  await listener.shutdown();
  assertEquals([t.room.listeners, t.seen], [0, []]);
});
