import {
  assert,
  assertEquals,
  assertRejects,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { HttpError } from "../../mod.ts";
import { Cells } from "../../src/cells/mod.ts";
import { captureLog } from "../support/serve.ts";
import { Disk, pass, refusal, setUp, sleep, watch } from "./support.ts";

Deno.test("turns of one key run in order of arrival, across await, with no store too", async () => {
  const cells = new Cells("rooms", { state: (key) => ({ key, n: 0 }) });
  const seen = await Promise.all([0, 1, 2, 3, 4].map(() =>
    cells.turn("a", async (cell) => {
      const { n } = cell.state;
      await sleep(1);
      return cell.state.n = n + 1;
    })
  ));
  assertEquals(seen, [1, 2, 3, 4, 5]);
  assertEquals(await cells.turn("a", (cell) => cell.state), { key: "a", n: 5 });
});

Deno.test("a slow turn delays only its own key", async () => {
  await using rig = setUp();
  const slow = await rig.occupy("a"), behind = watch(rig.add("a"));
  assertEquals(await rig.add("b"), 1);
  assert(!behind.settled);
  await slow.end();
  assertEquals(await behind.promise, 2);
});

Deno.test("a throw or an HttpError undoes state and items, unless it keeps writes", async () => {
  await using rig = setUp();
  const change = (end) =>
    rig.cells.turn("a", (cell) => {
      cell.state.n++;
      cell.items.set(`item ${cell.state.n}`, true);
      return end();
    });
  const raise = (error) => () => Promise.reject(error);
  await assertRejects(() => change(raise(new Error("bug"))), Error, "bug");
  await refusal(change(raise(new HttpError(409))), 409);
  await change(() => new HttpError(409));
  assertEquals([await rig.read("a"), await rig.cells.keys()], [0, []]);
  await refusal(change(raise(new HttpError(401, "wrong", { keepWrites: true }))), 401);
  assertEquals(await rig.disk.stateOf("rooms", "a"), { n: 1 });
  assertEquals(await rig.cells.turn("a", (cell) => cell.items.list()), [["item 1", true]]);
});

Deno.test("a turn that times out is undone, loses the cell, and cannot use it again", async () => {
  using log = captureLog();
  await using rig = setUp({ turnTimeout: 20 });
  const woken = Promise.withResolvers(), late = Promise.withResolvers();
  const stuck = rig.cells.turn("a", async (cell) => {
    const { state } = cell;
    state.n = 100;
    await woken.promise;
    state.n = 200;
    late.resolve(assertThrows(() => cell.state, TypeError, "its turn has timed out"));
  });
  const next = rig.add("a");
  await refusal(stuck, 503);
  assertEquals(await next, 1);
  woken.resolve();
  await late.promise;
  assertEquals(await rig.add("a"), 2);
  assertStringIncludes(log.text, 'a turn of rooms "a" has held its turn');
});

Deno.test("a turn that waits past queueTimeout never runs", async () => {
  await using rig = setUp({ queueTimeout: 200 });
  const slow = await rig.occupy("a");
  const waiting = [rig.add("a"), rig.cells.turn(["a", "b"], ([, b]) => b.state.n++)];
  const errors = await Promise.all(waiting.map((turn) => refusal(turn, 503)));
  for (const { headers } of errors) assertEquals(headers["Retry-After"], "1");
  await slow.end();
  assertEquals([await rig.read("a"), await rig.read("b")], [1, 0]);
});

Deno.test("no reference from an ended turn sees or changes later state", async () => {
  const initial = { n: 0, list: [] };
  await using rig = setUp({ state: () => initial });
  const old = await rig.cells.turn("a", (cell) => {
    cell.state.list.push(1);
    return { cell, state: cell.state, items: cell.items, events: cell.events };
  });
  old.state.list.push(2);
  await rig.add("a");
  assertEquals([old.state.n, initial.list], [0, []]);
  assertEquals(await rig.cells.turn("a", (cell) => cell.state), { n: 1, list: [1] });
  const uses = [
    () => old.cell.state,
    () => old.cell.state = {},
    () => old.cell.delete(),
    () => old.cell.cancel("x"),
    () => old.items.get("x"),
    () => old.items.set("x", 1),
    () => old.items.list(),
    () => old.events.send("x"),
  ];
  for (const use of uses) assertThrows(use, TypeError, 'rooms "a": its turn is over');
});

Deno.test("a read that outlasts its turn gives nothing, and does not end the process", async () => {
  await using rig = setUp();
  await rig.cells.turn("a", (cell) => cell.items.set("x", 1));
  const [reading] = await rig.cells.turn("a", (cell) => [cell.items.get("x"), cell.items.list()]);
  await pass();
  await assertRejects(() => reading, TypeError, "its turn is over");
});

Deno.test("a value that cannot be stored, or is too large, fails its turn alone", async () => {
  await using rig = setUp({ stateLimit: 100 });
  const turn = (work) => rig.cells.turn("a", work);
  const before = rig.add("a");
  const unfit = turn((cell) => cell.state.owner = new URL("http://a/"));
  const large = turn((cell) => cell.state.text = "x".repeat(100));
  const item = turn((cell) => cell.items.set("x", "x".repeat(100)));
  const after = rig.add("a");
  await Promise.allSettled([unfit, large, item]);
  await assertRejects(() => unfit, TypeError, "Cannot store state.owner");
  await assertRejects(() => large, RangeError, "keep what grows in cell.items");
  await assertRejects(() => item, RangeError, 'item "x"');
  assertEquals([await before, await after], [1, 2]);
});

Deno.test("a state that is over a lowered limit can still be read", async () => {
  await using rig = setUp({ stateLimit: 5 });
  await rig.disk.put("rooms", "a", { state: { text: '{"n":12345}', version: 0 } });
  assertEquals(await rig.read("a"), 12345);
});

Deno.test("a key is any text of up to 512 bytes, and keys are listed by code point", async () => {
  await using rig = setUp();
  for (const key of ["", "é".repeat(257), "\ud800"]) await refusal(rig.add(key), 400);
  await assertRejects(() => rig.add(7), TypeError, "expected a string");
  const keys = ["\0", "__proto__", "a", "a/b", "é".repeat(256), "\uffff", "😀"];
  await Promise.all(keys.toReversed().map(rig.add));
  assertEquals(await rig.cells.keys(), keys);
  assertEquals(await rig.cells.keys({ prefix: "a", after: "a" }), ["a/b"]);
  assertEquals(await rig.cells.keys({ limit: 2 }), keys.slice(0, 2));
});

Deno.test("a cell that no turn has changed is not stored, and a deleted one is new", async () => {
  await using rig = setUp();
  await rig.cells.turn("a", (cell) => {
    cell.state = { ...cell.state };
    cell.items.set("x", 1);
    cell.items.delete("x");
    cell.cancel("x");
    cell.delete();
  });
  assertEquals(rig.store.batches, []);
  await rig.cells.turn("a", (cell) => (cell.state.n = 5, cell.items.set("x", 1)));
  const seen = await rig.cells.turn("a", async (cell) => {
    cell.delete();
    return [cell.state, await cell.items.get("x")];
  });
  assertEquals([seen, await rig.cells.keys()], [[{ n: 0 }, null], []]);
  await rig.cells.turn("a", (cell) => cell.items.set("y", 1));
  assertEquals(await rig.cells.turn("a", (cell) => cell.items.list()), [["y", 1]]);
});

Deno.test("idle cells beyond the cache leave memory, and load again", async () => {
  await using rig = setUp({ state: () => ({ n: 0, pad: "x".repeat(100) }) });
  for (const limits of [{ maxCells: 2 }, { maxCells: 100, maxSize: 250 }]) {
    Object.assign(rig.cache, limits);
    for (const key of ["a", "b", "c"]) await rig.add(key);
    const { loads } = rig.store;
    await rig.read("b");
    await rig.read("c");
    assertEquals(rig.store.loads, loads);
    await rig.read("a");
    assertEquals(rig.store.loads, loads + 1);
  }
  assertEquals(await rig.read("b"), 2);
});

Deno.test("a stored state passes the steps it has not had; a later one is left alone", async () => {
  const disk = new Disk();
  const migrate = [({ n }) => ({ n: n * 10 }), ({ n }) => ({ n: n + 1 })];
  {
    await using rig = setUp({}, disk);
    await rig.add("a");
  }
  {
    await using rig = setUp({ migrate: migrate.slice(0, 1) }, disk);
    await rig.add("b");
  }
  {
    await using rig = setUp({ migrate }, disk);
    assertEquals(await Promise.all(["a", "b", "new"].map(rig.read)), [11, 2, 0]);
  }
  await using rig = setUp({}, disk);
  using log = captureLog();
  for (const key of ["a", "b", "a"]) {
    assertEquals((await refusal(rig.add(key), 503)).headers, { "Retry-After": "1" });
  }
  assertEquals(log.text.match(/rooms .* steps of migrate/g), [
    'rooms "a" has had 2 steps of migrate',
  ]);
  assertEquals(await disk.stateOf("rooms", "a"), { n: 11 });
});

Deno.test("a row that cannot be read or migrated fails its cell alone, and stays", async () => {
  await using rig = setUp({ migrate: [(old) => void old.n++] });
  const rows = { torn: { text: '{"n":', version: 1 }, old: { text: '{"n":1}', version: 0 } };
  for (const [key, state] of Object.entries(rows)) await rig.disk.put("rooms", key, { state });
  const replace = (key) => rig.cells.turn(key, (cell) => cell.state = { n: 9 });
  await assertRejects(() => replace("torn"), Error, 'Cannot read the state of rooms "torn"');
  await assertRejects(() => replace("old"), Error, "migrate[0] has returned nothing");
  await assertRejects(() => rig.cells.turn(["a", "torn"], () => {}), Error, "Cannot read");
  assertEquals(await rig.add("a"), 1);
  for (const [key, state] of Object.entries(rows)) {
    assertEquals((await rig.disk.data.load({ kind: "rooms", key })).state, state);
  }
});

Deno.test("closing the store finishes the turns that it has, and refuses new ones", async () => {
  await using rig = setUp();
  const go = Promise.withResolvers();
  const caller = rig.cells.turn("a", async (cell) => {
    await go.promise;
    cell.state.n = await rig.add("b");
  });
  const behind = rig.add("a"), closing = watch(rig.store.handle.close());
  await sleep(5);
  await refusal(rig.add("c"), 503);
  assert(!closing.settled);
  go.resolve();
  await Promise.all([closing.promise, caller, behind]);
  assertEquals(await rig.disk.stateOf("rooms", "a"), { n: 2 });
  await refusal(rig.cells.keys(), 503);
});

Deno.test("bad options are refused at set-up", async () => {
  await using rig = setUp();
  const state = () => 0, store = rig.store.handle;
  const table = [
    ["", { state }, "the name must be text"],
    ["a", { state: {} }, "state must be a function"],
    ["a", { state, stor: store }, 'did you mean "store"?'],
    ["a", { state, store: "a.db" }, "store must come from sqliteStore"],
    ["a", { state, migrate: state }, "migrate must be an array"],
    ["a", { state, key: "id" }, "key must be a function"],
    ["rooms", { state, store }, "the store has cells of that name already"],
  ];
  for (const [name, options, message] of table) {
    assertThrows(() => new Cells(name, options), TypeError, message);
  }
  assertThrows(() => new Cells("a", { state, turnTimeout: 0 }), RangeError, "turnTimeout");
});
