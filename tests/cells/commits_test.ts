import { assert, assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { HttpError } from "../../mod.ts";
import { Cells } from "../../src/cells/mod.ts";
import { captureLog } from "../support/serve.ts";
import { pass, refusal, setUp, sleep, watch } from "./support.ts";

const mayRepeat = async (turn) => "Retry-After" in (await refusal(turn, 503)).headers;

Deno.test("turns go on during a commit, share the next, and are answered only after it", async () => {
  await using rig = setUp();
  const gate = rig.store.hold(), first = watch(rig.add("a"));
  await gate.reached;
  let ran = 0;
  const reads = [
    rig.cells.turn("a", (cell) => (ran++, cell.state.n)),
    rig.cells.turn("a", (cell) => (ran++, new HttpError(409, `it is ${cell.state.n}`))),
  ].map(watch);
  const later = [rig.add("a"), rig.add("b"), rig.add("a")].map(watch);
  assertEquals(await rig.read("untouched"), 0);
  await pass();
  assertEquals(ran, 2);
  assert([first, ...reads, ...later].every(({ settled }) => !settled));
  gate.open();
  assertEquals(await Promise.all(later.map(({ promise }) => promise)), [2, 1, 3]);
  assertEquals(rig.store.batches, [["a"], ["a", "b"]]);
});

Deno.test("a failed commit fails its turns and those that built on them, and no others", async () => {
  using log = captureLog();
  await using rig = setUp();
  await rig.add("a");
  const gate = rig.store.hold(), failed = rig.add("a");
  rig.store.faults.push("fail");
  await gate.reached;
  const built = [rig.read("a"), rig.cells.turn(["a", "b"], ([, b]) => b.state.n++), rig.add("b")];
  const apart = rig.add("c"), answers = Promise.all([failed, ...built].map(mayRepeat));
  await pass();
  const running = await rig.occupy("a"), waiting = rig.add("a");
  gate.open();
  assertEquals(await answers, [true, true, true, true]);
  await refusal(running.end(), 503);
  assertEquals([await waiting, await rig.read("b"), await apart], [2, 0, 1]);
  assertStringIncludes(log.text, "the disk is full");
});

Deno.test("a commit of unknown fate invites no repeat, and the store has the last word", async () => {
  using _log = captureLog();
  await using rig = setUp();
  rig.store.faults.push("kept", "lost");
  assertEquals([await mayRepeat(rig.add("a")), await rig.read("a")], [false, 1]);
  assertEquals([await mayRepeat(rig.add("a")), await rig.read("a")], [false, 1]);
});

Deno.test("while loads or reads fail turns get 503, and service resumes by itself", async () => {
  using _log = captureLog();
  await using rig = setUp();
  await rig.add("a");
  rig.store.broken = new Set(["load", "item", "keys"]);
  await refusal(rig.add("b"), 503);
  await refusal(rig.cells.turn("a", (cell) => cell.items.get("x")), 503);
  await refusal(rig.cells.keys(), 503);
  rig.store.broken.clear();
  assertEquals(await rig.add("b"), 1);
});

Deno.test("a called turn survives its caller's undo", async () => {
  await using rig = setUp();
  const caller = rig.cells.turn("a", async (cell) => {
    cell.state.n = await rig.add("b");
    throw new HttpError(409);
  });
  await refusal(caller, 409);
  assertEquals([await rig.read("a"), await rig.read("b")], [0, 1]);
});

Deno.test("a called turn is not kept unless what its caller built on is, in any store", async () => {
  using _log = captureLog();
  await using rig = setUp();
  const elsewhere = new Cells("copies", { state: () => ({ n: 0 }) });
  for (const [cells, keys] of [[rig.cells, "b"], [rig.cells, ["b", "c"]], [elsewhere, "b"]]) {
    const gate = rig.store.hold(), lost = rig.add("a");
    rig.store.faults.push("fail");
    await gate.reached;
    const caller = rig.cells.turn(
      "a",
      ({ state }) => cells.turn(keys, (given) => [given].flat()[0].state.n = state.n),
    );
    await sleep(5);
    gate.open();
    await Promise.all([refusal(lost, 503), refusal(caller, 503)]);
    assertEquals(await cells.turn("b", (cell) => cell.state.n), 0);
  }
});

Deno.test("a cycle of calls fails quickly, and names the cells", async () => {
  await using rig = setUp();
  const { cells } = rig;
  const call = (from, to) => cells.turn(from, async () => (await pass(), await rig.add(to)));
  await assertRejects(() => call("a", "a"), TypeError, "would wait for itself");
  const ends = await Promise.allSettled([call("a", "b"), call("b", "c"), call("c", "a")]);
  const errors = ends.flatMap(({ reason }) => reason?.message ?? []);
  assertEquals(errors.length, 1);
  for (const key of "abc") assertStringIncludes(errors[0], `rooms "${key}"`);
  await assertRejects(() => call(["a", "b"], "b"), TypeError, "would wait for itself");
  const both = () => cells.turn("a", async () => await cells.turn(["a", "b"], () => {}));
  await assertRejects(both, TypeError, "would wait for itself");
});

Deno.test("a turn may ask for its own cell if it does not wait", async () => {
  await using rig = setUp();
  const [later] = await rig.cells.turn("a", async (cell) => {
    const later = rig.add("a");
    await sleep(30);
    cell.state.n = 10;
    return [later];
  });
  assertEquals(await later, 11);
});
