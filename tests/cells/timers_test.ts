import {
  assert,
  assertEquals,
  assertRejects,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { HttpError } from "../../mod.ts";
import { captureLog, until } from "../support/serve.ts";
import { Disk, setUp, sleep, watch } from "./support.ts";

const timerOf = (rig, id, key = "a") => rig.disk.data.timer({ kind: "rooms", key }, id);
const schedule = (rig, ...args) => rig.cells.turn("a", (cell) => cell.schedule(...args));
const gone = (rig, id) => until(async () => await timerOf(rig, id) === null);

/** Moves the clock on, and has the store asked for timers. */
function skip(rig, ms) {
  rig.disk.skew += ms;
  return rig.cells.turn("clock", (cell) => cell.cancel(cell.schedule("tick", new Date(0))));
}

Deno.test("timers run as turns, earliest first, with their data, and leave the store", async () => {
  await using rig = setUp();
  const seen = [];
  rig.cells.timer("tick", (cell, data, info) => seen.push([++cell.state.n, data, info]));
  const id = await rig.cells.turn("a", (cell) => {
    cell.schedule("tick", new Date(0), { id: "past" });
    return cell.schedule("tick", 20, { data: new Set([1n]) });
  });
  await gone(rig, id);
  assertEquals(seen, [
    [1, null, { key: "a", id: "past", attempt: 1 }],
    [2, new Set([1n]), { key: "a", id, attempt: 1 }],
  ]);
  assertEquals(await rig.disk.stateOf("rooms", "a"), { n: 2 });
});

Deno.test("a timer that is replaced, cancelled, deleted or undone does not run", async () => {
  await using rig = setUp();
  const seen = [];
  rig.cells.timer("tick", (_cell, data) => seen.push(data));
  await rig.cells.turn("b", (cell) => (cell.schedule("tick", 0), new HttpError(409)));
  await rig.cells.turn("b", (cell) => (cell.schedule("tick", 0), cell.delete()));
  schedule(rig, "tick", 0, { id: "x", data: "old" });
  schedule(rig, "tick", 0, { id: "y", data: "cancelled" });
  // Both are found due while this turn runs.
  await rig.cells.turn("a", async (cell) => {
    await sleep(20);
    cell.schedule("tick", 10, { id: "x", data: "new" });
    cell.cancel("y");
  });
  await gone(rig, "x");
  assertEquals(seen, ["new"]);
});

Deno.test("a timer can set itself again, and goes on after a restart", async () => {
  const disk = new Disk();
  const repeat = (cell, _data, { id }) => ++cell.state.n < 3 && cell.schedule("tick", 1, { id });
  {
    await using rig = setUp({}, disk);
    rig.cells.timer("tick", repeat);
    await schedule(rig, "tick", 3_600_000, { id: "x" });
  }
  disk.skew += 3_600_000;
  await using rig = setUp({}, disk);
  rig.cells.timer("tick", repeat);
  await rig.read("another");
  await gone(rig, "x");
  assertEquals(await rig.read("a"), 3);
});

Deno.test("a timer that fails is undone, logged, and tried again after growing pauses", async () => {
  using log = captureLog();
  await using rig = setUp({ turnTimeout: 50 });
  const failures = [
    () => Promise.reject(new Error("bug")),
    () => new HttpError(409),
    () => sleep(80),
  ];
  rig.cells.timer(
    "tick",
    (cell, _data, { attempt }) => (cell.state.n++, failures[attempt - 1]?.()),
  );
  await schedule(rig, "tick", 0, { id: "x" });
  for (const [attempts, pause] of [[1, 1000], [2, 2000], [3, 4000]]) {
    await until(async () => (await timerOf(rig, "x")).attempts >= attempts);
    assertStringIncludes(log.text, `attempt ${attempts}, and is tried again in ${pause / 1000} s`);
    await skip(rig, pause);
  }
  await gone(rig, "x");
  assertEquals(await rig.read("a"), 1);
  await sleep(80);
});

Deno.test("a timer that fails with keepWrites has had its effect, and the log says so", async () => {
  using log = captureLog();
  await using rig = setUp();
  rig.cells.timer("tick", (cell) => {
    cell.state.n++;
    throw new HttpError(409, "too late", { keepWrites: true });
  });
  await gone(rig, await schedule(rig, "tick", 0));
  await until(() => log.text.includes("too late"));
  assertStringIncludes(log.text, "failed with keepWrites, so it is over");
  assertEquals(await rig.read("a"), 1);
});

Deno.test("a timer takes effect once when its commit fails or its fate is unknown", async () => {
  using _log = captureLog();
  for (const fault of ["fail", "lost", "kept"]) {
    await using rig = setUp();
    rig.cells.timer("tick", (cell, _data, { attempt }) => {
      cell.state.n++;
      if (attempt === 1) rig.store.faults.push(fault);
    });
    await schedule(rig, "tick", 0, { id: "x" });
    await until(async () => (await timerOf(rig, "x"))?.attempts !== 0);
    await skip(rig, 1000);
    await gone(rig, "x");
    assertEquals(await rig.read("a"), 1);
  }
});

Deno.test("a stored timer with no handler, or in a torn cell, stays and holds up no other", async () => {
  using log = captureLog();
  await using rig = setUp();
  const timers = new Map([["x", { name: "old", due: 0, data: null, attempts: 0, token: "t" }]]);
  await rig.disk.put("rooms", "a", { state: { text: '{"n":0}', version: 0 }, timers });
  await rig.disk.put("rooms", "torn", { state: { text: "{", version: 0 }, timers });
  rig.cells.timer("tick", () => {});
  await gone(rig, await schedule(rig, "tick", 20));
  assert((await timerOf(rig, "x")).attempts > 0);
  assertEquals(await timerOf(rig, "x", "torn"), timers.get("x"));
  assertStringIncludes(log.text, 'Cannot run "old": it has no handler');
  assertStringIncludes(log.text, 'Cannot read the state of rooms "torn"');
});

Deno.test("a cell with many due timers and a stuck turn holds up no other's timers", async () => {
  await using rig = setUp();
  rig.cells.timer("tick", (cell) => cell.state.n++);
  rig.cells.turn("b", (cell) => {
    for (let i = 0; i < 600; i++) cell.schedule("tick", 0);
  });
  const slow = await rig.occupy("b");
  await gone(rig, await schedule(rig, "tick", 5));
  await slow.end();
  await until(async () => await rig.read("b") === 601);
});

Deno.test("a concurrent timer holds no turn, is retried, and leaves a replacement", async () => {
  using _log = captureLog();
  await using rig = setUp();
  const go = Promise.withResolvers(), attempts = [];
  rig.cells.timer("tick", { concurrent: true }, async (turn, data, { attempt }) => {
    attempts.push(attempt);
    if (attempt === 1) throw new Error("the mail server is down");
    await go.promise;
    await turn((cell) => cell.state.n += data);
  });
  await schedule(rig, "tick", 0, { id: "x", data: 10 });
  await until(async () =>
    attempts.length > 0 && (await timerOf(rig, "x")).due < rig.store.now() + 1001
  );
  await skip(rig, 1000);
  await until(() => attempts.length === 2);
  // Though it is due again, it does not run beside itself.
  await skip(rig, 60_000);
  await until(async () => (await timerOf(rig, "x")).due > rig.store.now());
  await schedule(rig, "tick", 3_600_000, { id: "x", data: 5 });
  const closing = watch(rig.store.handle.close());
  await sleep(5);
  assert(!closing.settled);
  go.resolve();
  await closing.promise;
  assertEquals([attempts, await rig.disk.stateOf("rooms", "a")], [[1, 2], { n: 10 }]);
  assertEquals((await timerOf(rig, "x")).data, "5");
});

Deno.test("a concurrent timer that its process did not finish runs again", async () => {
  const disk = new Disk(), attempts = [];
  {
    await using rig = setUp({ turnTimeout: 100 }, disk);
    rig.cells.timer("tick", { concurrent: true }, (_turn, _data, { attempt }) => {
      attempts.push(attempt);
      return new Promise(() => {});
    });
    await schedule(rig, "tick", 0, { id: "x" });
    await until(() => attempts.length > 0);
  }
  await using rig = setUp({}, disk);
  rig.cells.timer(
    "tick",
    { concurrent: true },
    (_turn, _data, info) => attempts.push(info.attempt),
  );
  await skip(rig, 5000);
  await gone(rig, "x");
  assertEquals(attempts, [1, 2]);
});

Deno.test("a timer with no handler or no time is refused when it is set", async () => {
  await using rig = setUp();
  rig.cells.timer("tick", () => {});
  await assertRejects(() => schedule(rig, "tock", 0), TypeError, 'cells.timer("tock", …)');
  for (const when of [NaN, Infinity, "5", new Date(NaN), undefined]) {
    await assertRejects(() => schedule(rig, "tick", when), TypeError, "expected a Date");
  }
  await assertRejects(() => schedule(rig, "tick", 0, { data: { f() {} } }), TypeError, "data.f");
  assertThrows(() => rig.cells.timer("tick", () => {}), TypeError, "one of that name already");
  assertThrows(() => rig.cells.timer("x", { concurrent: true }), TypeError, "the handler");
});
