// The engine's side of a store that processes share.
import { assert, assertEquals } from "@std/assert";
import { until } from "../support/serve.ts";
import { announce, Disk, listen, live, pass, refusal, serve, setUp, watch } from "./support.ts";

function replicas() {
  const disk = new Disk({ shared: true }), one = setUp({}, disk), two = setUp({}, disk);
  const dispose = () => Promise.all([one, two].map((rig) => rig[Symbol.asyncDispose]()));
  return { disk, one, two, [Symbol.asyncDispose]: dispose };
}

Deno.test("a busy owner lets go of a cell that another replica wants", async () => {
  await using pair = replicas();
  const { one, two } = pair;
  let busy = true, added = 0;
  const load = Promise.all([1, 2, 3].map(async () => {
    while (busy) await one.cells.turn("a", (cell) => (cell.state.n++, added++, pass()));
  }));
  for (let i = 0; i < 10; i++) await two.add("a");
  busy = false;
  await load;
  assertEquals(await two.read("a"), added + 10);
});

Deno.test("a replica that has lost a cell neither commits nor answers from it", async () => {
  await using pair = replicas();
  const { disk, one, two } = pair;
  for (
    const use of [one.read, one.add, (key) => one.cells.turn([key, "b"], ([, b]) => b.state.n++)]
  ) {
    await one.read("a");
    await one.read("c");
    disk.free("rooms/a");
    await two.add("a");
    await Promise.all([refusal(use("a"), 503), one.add("c")]);
  }
  assertEquals(await Promise.all(["a", "b", "c"].map(one.read)), [3, 0, 3]);
});

Deno.test("when all cells are lost, running turns fail, listeners end, and service goes on", async () => {
  await using pair = replicas();
  const { one, two } = pair;
  await using listener = await listen(serve(one.cells.route(live)), "b");
  const running = await one.occupy("a");
  one.store.loseAll();
  await Promise.all([two.add("a"), two.add("b"), listener.ended]);
  await refusal(running.end(), 503);
  assertEquals([await one.add("a"), await one.add("b")], [2, 2]);
});

Deno.test("turns on several keys do not deadlock across replicas", async () => {
  await using pair = replicas();
  const { one, two } = pair;
  one.store.delay = two.store.delay = pass;
  const sets = [["a", "b"], ["b", "a"], ["c", "b"], ["c", "a"], ["b", "c", "a"]];
  await Promise.all([one, two].flatMap(({ cells }) =>
    sets.map(async (keys) => {
      for (let i = 0; i < 10; i++) {
        await cells.turn(keys, (all) => all.map((cell) => cell.state.n++));
      }
    })
  ));
  assertEquals(await Promise.all(["a", "b", "c"].map(one.read)), [80, 80, 60]);
});

Deno.test("one that waits for a slow cell does not keep its others from other replicas", async () => {
  await using pair = replicas();
  const { one, two } = pair;
  const slow = await two.occupy("b");
  const both = watch(one.cells.turn(["a", "b"], ([a, b]) => [a.state.n, b.state.n]));
  await until(() => pair.disk.owners.has("rooms/a"));
  assertEquals(await two.add("a"), 1);
  assert(!both.settled);
  await slow.end();
  assertEquals(await both.promise, [1, 1]);
});

Deno.test("events reach the listeners of every replica, in order", async () => {
  await using pair = replicas();
  const { one, two } = pair;
  await using first = await listen(serve(one.cells.route(live)), "a");
  await using second = await listen(serve(two.cells.route(live)), "a");
  await Promise.all([one, two, one, two].map((rig) => announce(rig, "a")));
  for (const listener of [first, second]) assertEquals((await listener.until(5)).join(""), "01234");
});

Deno.test("another replica's timer is found, and takes effect once", async () => {
  await using pair = replicas();
  const { disk, one, two } = pair;
  for (const { cells } of [one, two]) cells.timer("tick", (cell) => cell.state.n++);
  await two.read("start");
  await one.cells.turn("a", (cell) => cell.schedule("tick", 60_000));
  await one.store.handle.close();
  disk.skew = 60_000;
  await until(async () => (await disk.stateOf("rooms", "a")).n > 0);
  assertEquals(await two.read("a"), 1);
});

Deno.test("a replica goes on looking for timers when it learns that its clock was ahead", async () => {
  await using pair = replicas();
  const { disk, one } = pair, { setTimeout } = globalThis, delays = [];
  let polls = 0;
  disk.skew = 3_600_000;
  one.store.delay = (name) => name === "dueTimers" && (polls++, disk.skew = 0);
  using restore = new DisposableStack();
  restore.defer(() => globalThis.setTimeout = setTimeout);
  globalThis.setTimeout = (call, delay) => (delays.push(delay), setTimeout(call, delay));
  // With no keys there is no wait, and so no timer for a timeout.
  await one.cells.turn([], () => {});
  await until(() => polls > 1);
  assertEquals(Math.max(...delays), 250);
});

Deno.test("an evicted cell is released", async () => {
  await using pair = replicas();
  pair.one.cache.maxCells = 1;
  for (const key of ["a", "b", "c"]) await pair.one.read(key);
  await until(() => pair.disk.owners.size === 1);
  assertEquals([...pair.disk.owners.keys()], ["rooms/c"]);
});
