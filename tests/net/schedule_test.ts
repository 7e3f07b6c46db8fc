import { assert, assertEquals } from "@std/assert";
import { beginRead, endRead, joinBatch, scheduleRead } from "../../src/net/schedule.ts";
import { endOfPass } from "../../src/runtime/delay.ts";

Deno.test("writes wait for the end of the pass, unless their batch has grown old", async () => {
  const sent = [], { now } = Date;
  const write = (name) => joinBatch({ encode() {}, send: () => sent.push(name) });
  let time = now();
  Date.now = () => time;
  try {
    write("a");
    write("b");
    assertEquals(sent, []);
    time += 2;
    write("c");
    assertEquals(sent, ["a", "b", "c"]);
    write("d");
    await endOfPass();
    assertEquals(sent, ["a", "b", "c", "d"]);
  } finally {
    Date.now = now;
  }
});

/** Serves 128 clients, who always have more to read, until they are first made to wait. */
async function readsBeforeRest(others) {
  let started = true, reads = 0, next;
  for (let i = 0; i < others; i++) beginRead();
  for (; started && reads < 10_000; reads += 128) {
    for (let i = 0; i < 128; i++) beginRead(), endRead();
    started = false;
    next = new Promise((resolve) => scheduleRead({ read: () => resolve(started = true) }, true));
    await endOfPass();
  }
  for (let i = 0; i < others; i++) endRead();
  await next;
  return reads;
}

Deno.test("busy clients are made to rest where a crowd may wait behind them, and only there", async () => {
  assert(await readsBeforeRest(100) >= 10_000);
  assert(await readsBeforeRest(1000) < 2500);
});
