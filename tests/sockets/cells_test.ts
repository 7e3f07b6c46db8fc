import { assert, assertEquals, assertMatch, assertThrows } from "@std/assert";
import { Buffer } from "node:buffer";
import { HttpError, Json, Response } from "../../mod.ts";
import { Disk, listen, live, serve, setUp } from "../cells/support.ts";
import { roundTrip } from "../support/raw_client.ts";
import { captureLog, testServer, until } from "../support/serve.ts";
import { BINARY, CLOSE, frame, PING, TEXT } from "../websocket/frames.ts";
import { connect, handshake } from "./support.ts";

const names = (room) => room.sockets.map(({ request }) => request.query.get("name")).join();

/** Rooms that count their messages. One that starts with "!" is undone. */
function chat(rig) {
  return serve(
    rig.cells.route(live).socket("/chat", {
      open(room, socket) {
        socket.join(room.events);
        room.events.send(`here: ${names(room)}`);
        if (socket.request.query.has("refused")) throw new HttpError(403);
      },
      message(room, socket, data) {
        socket.send(Json(++room.state.n));
        room.events.send(data, { except: socket });
        if (data[0] === "!") throw new HttpError(409, "undone");
      },
      close: (room) => room.events.send(`still here: ${names(room)}`),
      error: (error, socket) => socket.send(`error ${error.status}`),
    }),
  );
}

Deno.test("a cell's sockets hear each other, and are listed from `open` until `close`", async () => {
  await using rig = setUp();
  const server = chat(rig);
  await using listener = server.listen();
  await using stream = await listen(server, "a");
  using ada = await connect(listener, "/rooms/a/chat?name=ada");
  using other = await connect(listener, "/rooms/b/chat?name=other");
  assertEquals((await roundTrip(listener, handshake("/rooms/a/chat?refused"))).status, 403);
  {
    using bo = await connect(listener, "/rooms/a/chat?name=bo");
    await bo.say("hi", "!no", "again");
    assertEquals(await bo.nextOnes(4), ["here: ada,bo", "1", "error 409", "2"]);
    await rig.cells.turn("a", (room) => room.events.send(Uint8Array.of(7)));
  }
  const texts = ["here: ada", "here: ada,bo", "hi", "again", "still here: ada"];
  assertEquals(await ada.nextOnes(6), texts.toSpliced(4, 0, Uint8Array.of(7)));
  assertEquals(await stream.until(6), ["0", ...texts]);
  await rig.cells.turn("b", (room) => room.sockets[0].send("only this"));
  assertEquals(await other.nextOnes(2), ["here: other", "only this"]);
  const kept = await rig.cells.turn("a", (room) => ({ room }));
  assertThrows(() => kept.room.sockets, TypeError, "its turn is over");
});

Deno.test("a slow message holds up its own cell only", async () => {
  await using rig = setUp();
  await using listener = chat(rig).listen();
  using first = await connect(listener, "/rooms/a/chat?name=a");
  using second = await connect(listener, "/rooms/b/chat?name=b");
  const turn = await rig.occupy("a");
  await Promise.all([first.say("x"), second.say("x")]);
  assertEquals(await second.nextOnes(2), ["here: b", "1"]);
  await turn.end();
  assertEquals(await first.nextOnes(2), ["here: a", "2"]);
});

Deno.test("a message whose turn times out is undone, and the next one runs", async () => {
  using _log = captureLog();
  await using rig = setUp({ turnTimeout: 20 });
  const gate = Promise.withResolvers();
  await using listener = serve(rig.cells.socket("/", {
    async message(room, socket, text) {
      const n = ++room.state.n;
      if (text === "slow") await gate.promise;
      socket.send(`${text} ${n}`);
    },
    error: (error, socket) => socket.send(`error ${error.status}`),
  })).listen();
  using client = await connect(listener, "/rooms/a");
  await client.say("slow", "quick");
  assertEquals(await client.nextOnes(2), ["error 503", "quick 1"]);
  gate.resolve();
  await client.say("last");
  assertEquals(await client.next(), "last 2");
});

Deno.test("a state that cannot be stored fails its message with 1011, and no later one runs", async () => {
  using log = captureLog();
  await using rig = setUp();
  await using listener = serve(rig.cells.socket("/", {
    message(room, socket, text) {
      socket.send(text);
      room.state.n = text === "bad" ? socket : room.state.n + 1;
    },
  })).listen();
  using client = await connect(listener, "/rooms/a");
  await client.say("good", "bad", "later");
  assertEquals(await client.nextOnes(2), ["good", { code: 1011, reason: "internal server error" }]);
  assertEquals([await rig.read("a"), log.lines.length], [1, 1]);
});

Deno.test("`close` is committed by the time a shutdown is over", async () => {
  await using rig = setUp();
  const listener = serve(rig.cells.socket("/", {
    close: (room, _socket, { code }) => void (room.state.n += code),
  })).listen();
  {
    using client = await connect(listener, "/rooms/a");
    listener.shutdown();
    assertEquals((await client.next()).code, 1001);
  }
  await listener.finished;
  assertEquals(await rig.read("a"), 1001);
});

Deno.test("a socket that the server's `after` refuses is closed in its cell", async () => {
  await using rig = setUp();
  await using listener = serve(rig.cells.socket("/", {
    open: (room) => void (room.state.n += 10),
    close: (room) => void (room.state.n += 1 + room.sockets.length),
  })).middleware({ after: () => Response.forbidden() }).listen();
  assertEquals((await roundTrip(listener, handshake("/rooms/a"))).status, 403);
  await until(async () => await rig.read("a") === 11);
});

Deno.test("a cell that leaves memory keeps its sockets and their feed", async () => {
  await using rig = setUp();
  rig.cache.maxCells = 0;
  await using listener = chat(rig).listen();
  using ada = await connect(listener, "/rooms/a/chat?name=ada");
  // Feeds that nobody listens to are swept meanwhile.
  for (let i = 0; i < 70; i++) (await connect(listener, `/rooms/${i}/chat`))[Symbol.dispose]();
  await until(() => rig.cells.turn("69", (room) => room.sockets.length === 0));
  const { loads } = rig.store;
  using bo = await connect(listener, "/rooms/a/chat?name=bo");
  await bo.say("hi");
  assertEquals(await ada.nextOnes(3), ["here: ada", "here: ada,bo", "hi"]);
  await ada.say("hello");
  assertEquals(await ada.next(), "2");
  assert(rig.store.loads >= loads + 3);
});

Deno.test("nothing of a message leaves before its commit, or if that fails", async () => {
  using _log = captureLog();
  await using rig = setUp();
  await using listener = chat(rig).listen();
  using client = await connect(listener, "/rooms/a/chat?name=a");
  const gate = rig.store.hold();
  rig.store.faults.push("fail");
  await client.say("lost");
  await gate.reached;
  await client.send(frame(PING));
  assertEquals(await client.nextOnes(2), ["here: a", { pong: "" }]);
  gate.open();
  assertEquals(await client.next(), "error 503");
  await client.say("kept");
  assertEquals(await client.next(), "1");
});

Deno.test("sockets on two replicas share a cell, and reconnect if events may be lost", async () => {
  const disk = new Disk({ shared: true });
  await using one = setUp({}, disk);
  await using two = setUp({}, disk);
  await using first = chat(one).listen();
  await using second = chat(two).listen();
  using ada = await connect(first, "/rooms/a/chat?name=ada");
  using bo = await connect(second, "/rooms/a/chat?name=bo");
  await bo.send(frame(BINARY, [0, 255]));
  assertEquals(await ada.nextOnes(3), ["here: ada", "here: bo", Uint8Array.of(0, 255)]);
  await ada.say("hi");
  assertEquals([await ada.next(), await bo.nextOnes(3)], ["2", ["here: bo", "1", "hi"]]);
  two.store.loseAll();
  assertEquals((await bo.next()).code, 1001);
  assertEquals(await ada.next(), "still here: ");
});

Deno.test("a handshake whose turn never returns leaves no socket in its cell", async () => {
  using _log = captureLog();
  const never = () => new Promise(() => {});
  for (const [open, after] of [[never, () => {}], [() => {}, never]]) {
    await using rig = setUp({ turnTimeout: 20 });
    await using listener = serve(rig.cells.middleware({ after }).socket("/", { open })).listen();
    assertEquals((await roundTrip(listener, handshake("/rooms/a"))).status, 503);
    assertEquals(await rig.cells.turn("a", (room) => room.sockets.length), 0);
  }
});

/** Has a message wait behind a turn that closes its socket, and gives what the client hears next. */
async function kick(rig, ending) {
  await using listener = serve(rig.cells.socket("/", {
    message: (room, socket) => socket.send(Json(room.state.n += 10)),
    error: (error, socket) => socket.send(`error ${error.status}`),
  })).listen();
  using client = await connect(listener, "/rooms/a");
  const gate = Promise.withResolvers();
  const kicked = rig.cells.turn("a", (room) => {
    room.state.n++;
    room.sockets[0].close(4000);
    return gate.promise.then(ending);
  }).catch(() => {});
  await client.send(Buffer.concat([frame(TEXT, "waits"), frame(PING)]));
  assertEquals(await client.next(), { pong: "" });
  gate.resolve();
  await kicked;
  return [await client.next(), await rig.read("a")];
}

Deno.test("no message runs after the turn that closed its socket, unless that is undone", async () => {
  using _log = captureLog();
  const cases = [
    [() => {}, [{ code: 4000, reason: "" }, 1]],
    [() => Promise.reject(new HttpError(409)), ["10", 10]],
    [(rig) => void rig.store.faults.push("fail"), ["error 503", 0]],
  ];
  for (const [ending, expected] of cases) {
    await using rig = setUp();
    assertEquals(await kick(rig, () => ending(rig)), expected);
  }
});

Deno.test("a `close` that has had no turn by the end of a shutdown is logged", async () => {
  using log = captureLog();
  await using rig = setUp();
  const listener = testServer({}, { shutdownTimeout: 50 })
    .mount("/rooms/:room", rig.cells.socket("/", { close() {} })).listen();
  {
    using client = await connect(listener, "/rooms/a");
    await rig.store.handle.close();
    await client.send(frame(CLOSE));
    await client.rest();
  }
  await listener.shutdown();
  assertEquals(log.lines.length, 1);
  assertMatch(log.lines[0], /close of socket \/rooms\/a could not run[^]*the store is closed/);
});
