import { assert, assertEquals } from "@std/assert";
import { HttpError } from "../../mod.ts";
import { captureLog } from "../support/serve.ts";
import { refusal, setUp, sleep, watch } from "./support.ts";

const move = (cells, from, to, end = () => {}) =>
  cells.turn([from, to], ([a, b]) => (a.state.n--, b.state.n++, end(b)));

Deno.test("a turn on several keys is kept whole or not at all", async () => {
  using _log = captureLog();
  await using rig = setUp({ turnTimeout: 20 });
  await move(rig.cells, "b", "a");
  await move(rig.cells, "b", "a", () => new HttpError(409));
  await move(rig.cells, "a", "b", (b) => b.state.unfit = Symbol()).catch(() => {});
  await refusal(move(rig.cells, "b", "a", () => new Promise(() => {})), 503);
  assertEquals([await rig.read("a"), await rig.read("b")], [1, -1]);
  assertEquals(rig.store.batches, [["a", "b"]]);
});

Deno.test("a key may be given twice, and there may be none", async () => {
  await using rig = setUp();
  await move(rig.cells, "a", "a");
  assertEquals(await rig.cells.keys(), []);
  assertEquals(await rig.cells.turn([], (none) => none), []);
  await refusal(move(rig.cells, "a", ""), 400);
});

Deno.test("it runs after the turns that came before it", async () => {
  await using rig = setUp();
  const slow = await rig.occupy("a");
  rig.add("a");
  const sum = rig.cells.turn(["a", "b"], ([a, b]) => a.state.n + b.state.n);
  await slow.end();
  assertEquals(await sum, 2);
});

Deno.test("it holds no cell while it waits for another", async () => {
  await using rig = setUp();
  const slow = await rig.occupy("a"), waiting = watch(move(rig.cells, "a", "b"));
  assertEquals(await rig.add("b"), 1);
  await move(rig.cells, "b", "c");
  assert(!waiting.settled);
  await slow.end();
  await waiting.promise;
  assertEquals([await rig.read("a"), await rig.read("b")], [0, 1]);
});

Deno.test("nor for long when the slow turn starts after it has arrived", async () => {
  await using rig = setUp();
  const starting = rig.occupy("a"), waiting = move(rig.cells, "a", "b");
  assertEquals(await rig.add("b"), 1);
  await (await starting).end();
  await waiting;
});

Deno.test("it is not starved by cells that are never free together", async () => {
  await using rig = setUp();
  let busy = true;
  const keepBusy = async (key, ms) => {
    while (busy) await rig.cells.turn(key, () => sleep(ms));
  };
  const clients = [["a", 31], ["b", 43], ["c", 7]].flatMap((client) => [client, client, client]);
  const load = clients.map(([key, ms]) => keepBusy(key, ms));
  await sleep(10);
  await rig.cells.turn(["a", "b", "c"], () => busy = false);
  await Promise.all(load);
});

Deno.test("thousands of transfers in both directions neither deadlock nor lose any", async () => {
  await using rig = setUp();
  const slow = await rig.occupy("hub");
  const moves = Array.from({ length: 5000 }, (_, i) => {
    const pair = i % 2 ? ["hub", `k${i % 50}`] : [`k${i % 49}`, "hub"];
    return move(rig.cells, ...pair, () => i % 100 === 0 ? sleep(0) : null);
  });
  await Promise.all([slow.end(), ...moves]);
  const all = await rig.cells.turn(await rig.cells.keys(), (cells) => cells.map((c) => c.state.n));
  assertEquals(all.reduce((sum, n) => sum + n), 1);
});
