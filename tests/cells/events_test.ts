import { assertEquals, assertRejects } from "@std/assert";
import { EventChannel, HttpError, Json, Response } from "../../mod.ts";
import { captureLog } from "../support/serve.ts";
import { announce, listen, live, refusal, serve, setUp, sleep } from "./support.ts";

Deno.test("events leave after the commit, for their own cell, and never if undone", async () => {
  using _log = captureLog();
  await using rig = setUp();
  await using a = await listen(serve(rig.cells.route(live)), "a");
  await announce(rig, "b");
  await rig.cells.turn("a", (cell) => (cell.events.send("undone"), new HttpError(409)));
  rig.store.faults.push("fail");
  await refusal(announce(rig, "a"), 503);
  const gate = rig.store.hold(), sent = announce(rig, "a");
  await gate.reached;
  await sleep(5);
  assertEquals(a.heard, ["0"]);
  gate.open();
  await sent;
  assertEquals(await a.until(2), ["0", "1"]);
  assertEquals(await rig.cells.turn("a", (cell) => cell.events.listeners), 1);
});

Deno.test("a listener hears just what follows its first event, behind a server's after too", async () => {
  await using rig = setUp();
  const server = serve(rig.cells.route(live)).middleware({ after: () => sleep(5) });
  const gate = rig.store.hold();
  announce(rig, "a");
  await gate.reached;
  announce(rig, "a");
  const joining = listen(server, "a");
  await sleep(5);
  announce(rig, "a");
  gate.open();
  await using a = await joining;
  await announce(rig, "a");
  assertEquals(await a.until(3), ["2", "3", "4"]);
});

Deno.test("a listener does not notice that its cell is evicted, or that others come and go", async () => {
  await using rig = setUp();
  rig.cache.maxCells = 0;
  const server = serve(rig.cells.route(live));
  await using a = await listen(server, "a");
  for (let i = 0; i < 70; i++) await (await listen(server, `k${i}`))[Symbol.asyncDispose]();
  await announce(rig, "a");
  assertEquals(await a.until(2), ["0", "1"]);
});

Deno.test("listeners are ended when a commit's fate is unknown, and when the store closes", async () => {
  using _log = captureLog();
  await using rig = setUp();
  const server = serve(rig.cells.route(live));
  await using a = await listen(server, "a");
  rig.store.faults.push("kept");
  await refusal(announce(rig, "a"), 503);
  await a.ended;
  await using again = await listen(server, "a");
  await rig.store.handle.close();
  await again.ended;
  assertEquals([a.heard, again.heard], [["0"], ["1"]]);
});

Deno.test("an ordinary channel waits for a cell's commit too", async () => {
  await using rig = setUp();
  const lobby = new EventChannel();
  rig.cells.route("GET", "/live", () => Response.events(lobby));
  await using listener = await listen(serve(rig.cells), "a");
  await rig.cells.turn("a", () => (lobby.send("undone"), new HttpError(409)));
  await rig.cells.turn("a", () => lobby.send("kept"));
  assertEquals(await listener.until(1), ["kept"]);
});

Deno.test("an event that cannot be sent fails its turn", async () => {
  await using rig = setUp();
  const send = (...args) => rig.cells.turn("a", (cell) => cell.events.send(...args));
  await assertRejects(() => send({ n: 1 }), TypeError, "Json(value)");
  await assertRejects(() => send("x", { event: "a\nb" }), TypeError, "one line");
  await assertRejects(() => send(Json("x".repeat(2 ** 20))), RangeError, "the limit is");
});

Deno.test("an event's limit counts the bytes of its data, not those of a stream's encoding", async () => {
  await using rig = setUp();
  await using a = await listen(serve(rig.cells.route(live)), "a");
  const send = (key, data) => rig.cells.turn(key, (cell) => cell.events.send(data));
  const limit = 2 ** 20;
  for (const data of ["x".repeat(limit), "é".repeat(limit / 2), "x\n".repeat(limit / 2)]) {
    await send("b", data);
    await assertRejects(() => send("b", `${data}x`), RangeError, `of ${limit + 1} bytes`);
  }
  await send("b", new Uint8Array(limit));
  await assertRejects(() => send("b", new Uint8Array(limit + 1)), RangeError, `${limit + 1} bytes`);
  await send("a", "x\n".repeat(140_000) + "last");
  assertEquals((await a.until(140_002)).at(-1), "last");
});
