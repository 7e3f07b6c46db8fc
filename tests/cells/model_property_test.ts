// Random turns, faults, evictions and restarts, on one process or on replicas. Each cell's state
// lists the turns that it has kept. That gives a serial order, in which a plain model must arrive at
// all that was stored, all that any answered turn saw, and all that listeners heard.
import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { HttpError } from "../../mod.ts";
import { audienceOf } from "../../src/events/audience.ts";
import { checkProperty } from "../support/property.ts";
import { captureLog, until } from "../support/serve.ts";
import { Disk, pass, setUp } from "./support.ts";

const KEYS = ["a", "b", "c", "d"];
const OPTIONS = { state: () => ({ kept: [], n: 0 }), turnTimeout: 25 };
const HOUR = 3_600_000;

/** Those that come from the turn itself, and so may tell what it saw. */
const ANSWERS = ["ok", 401, 409, "bug"];
const wasKept = ({ does, answer }) => does !== "read" && ["ok", 401].includes(answer);

const anyKey = fc.constantFrom(...KEYS), anyReplica = fc.nat(1);
const anyTurn = fc.record({
  replica: anyReplica,
  keys: fc.oneof(anyKey, fc.uniqueArray(anyKey, { minLength: 1, maxLength: 3 })),
  does: fc.constantFrom(..."add add read read schedule schedule postpone cancel delete".split(" ")),
  passes: fc.nat(2),
  ends: fc.oneof(
    { weight: 30, arbitrary: fc.constant("well") },
    { weight: 8, arbitrary: fc.constantFrom("throw", "refuse", "keepWrites", "unfit") },
    { weight: 1, arbitrary: fc.constant("never") },
  ),
});
const anyStep = fc.oneof(
  { weight: 16, arbitrary: anyTurn },
  { weight: 6, arbitrary: fc.record({ wait: fc.constantFrom(0, 1, 2, 4, 30) }) },
  {
    weight: 3,
    arbitrary: fc.record({
      replica: anyReplica,
      key: anyKey,
      fault: fc.constantFrom("fail", "fail", "kept", "lost", "restart", "fence", "fence", "cut"),
    }),
  },
);
const anyRun = fc.record({
  shared: fc.boolean(),
  cached: fc.constantFrom(0, 1, 100),
  delays: fc.array(fc.nat(2), { minLength: 1, maxLength: 7 }),
  steps: fc.array(anyStep, { minLength: 10, maxLength: 50 }),
});

/** What a turn does, to real cells and to those of the model alike. */
function act({ id, does }, cells) {
  if (does === "read") return;
  const total = cells.reduce((sum, cell) => sum + cell.state.n, id);
  for (const cell of cells) {
    const kept = [...cell.state.kept, id];
    if (does === "delete") cell.delete();
    cell.state = { kept, n: total % 1000 };
    cell.items.set(`${id % 3}`, id);
    cell.events.send(`${id}`);
    if (does === "schedule") cell.schedule("tick", id % 3, { id: `${id % 2}`, data: id });
    if (does === "postpone") cell.schedule("tick", HOUR, { id: `${id % 2}`, data: id });
    if (does === "cancel") cell.cancel(`${id % 2}`), cell.items.delete("0");
  }
}

class ModelCell {
  state = OPTIONS.state();
  items = new Map();
  timers = new Map();
  events = { send() {} };
  look = () => ({ state: this.state, items: [...this.items].sort() });
  /** What it has been, by how many turns it had kept. */
  past = [this.look()];
  schedule = (_name, _when, { id, data }) => this.timers.set(id, data);
  cancel = (id) => this.timers.delete(id);
  delete = () => (this.items.clear(), this.timers.clear());
}

/** Joins a cell's feed as a socket does, and notes with each event what was on disk. */
class Listener {
  heard = [];

  constructor(disk, key) {
    this.key = key;
    this.deliver = ({ data }) => this.heard.push({ id: +data, onDisk: disk.stateOf("rooms", key) });
  }

  onFeedClosed() {}
}

/** Runs the steps. Gives the listeners, and every turn with what it saw and how it ended. */
async function play({ shared, cached, delays, steps }, disk) {
  const turns = [], answers = [], listeners = [];
  /** By key, how many turns the answers so far have shown it to have kept. */
  const shown = Object.fromEntries(KEYS.map((key) => [key, 0]));
  let calls = 0;
  const begin = (turn) => Object.assign(turn, { id: turns.push(turn) - 1 });
  const open = () => {
    const rig = setUp(OPTIONS, disk);
    rig.cache.maxCells = cached;
    rig.store.delay = async () => {
      for (let left = delays[calls++ % delays.length]; left > 0; left--) await pass();
    };
    rig.listeners = Object.fromEntries(KEYS.map((key) => [key, new Listener(disk, key)]));
    listeners.push(...Object.values(rig.listeners));
    rig.cells.timer("tick", async (cell, data, { key, id }) => {
      const inLastProcess = disk.skew > 0;
      const early = turns[data].does === "postpone" && !inLastProcess;
      act(begin({ keys: key, does: "add", timer: [id, data], early }), [cell]);
      for (let left = turns[data].passes; left > 0; left--) await pass();
      if (data % 4 === 0 && !inLastProcess) throw new Error("bug");
    });
    return rig;
  };
  const work = async (turn, cells) => {
    for (const { key, events } of cells) audienceOf("join", events)().add(turn.rig.listeners[key]);
    const lists = await Promise.all(cells.map((cell) => cell.items.list()));
    turn.saw = cells.map((cell, i) => ({ state: structuredClone(cell.state), items: lists[i] }));
    for (let left = turn.passes; left > 0; left--) await pass();
    act(turn, cells);
    if (turn.ends === "unfit") cells.at(-1).state.unfit = Symbol();
    if (turn.ends === "never") await new Promise(() => {});
    if (turn.ends === "throw") throw new Error("bug");
    if (turn.ends === "refuse") return new HttpError(409);
    if (turn.ends === "keepWrites") throw new HttpError(401, "wrong", { keepWrites: true });
  };
  const note = async (turn, result) => {
    turn.answer = result instanceof Error ? result.status ?? result.message : "ok";
    if (ANSWERS.includes(turn.answer)) {
      [turn.keys].flat().forEach((key, i) => {
        shown[key] = Math.max(shown[key], turn.saw[i].state.kept.length + wasKept(turn));
      });
    }
    turn.stuck = /^no turn came free/.test(result?.message);
    turn.unknown = result?.message === "the store did not confirm the commit";
    turn.onDisk = await Promise.all([turn.keys].flat().map((key) => disk.stateOf("rooms", key)));
  };

  const rigs = shared ? [open(), open()] : [open()];
  for (const { wait, fault, key, ...step } of steps) {
    const at = step.replica % rigs.length, rig = rigs[at];
    if (wait !== undefined) { for (let left = wait; left > 0; left--) await pass(); }
    else if (fault === "restart") await rig.store.handle.close(), rigs[at] = open();
    else if (fault === "fence") shared && disk.free(`rooms/${key}`);
    else if (fault === "cut") shared && rig.store.loseAll();
    else if (fault !== undefined) rig.store.faults.push(fault);
    else {
      const turn = begin({ ...step, rig, shown: { ...shown } }),
        done = (result) => note(turn, result);
      answers.push(
        rig.cells.turn(turn.keys, (given) => work(turn, [given].flat())).then(done, done),
      );
    }
  }
  await Promise.all(answers);
  for (const rig of rigs) await rig[Symbol.asyncDispose]();

  // A last process, with no faults, runs the timers that are left.
  disk.skew += HOUR;
  await using last = open();
  await last.cells.turn("start", () => {});
  await until(async () => (await disk.data.dueTimers("rooms", Infinity, 1, [])).due.length === 0);
  return { turns, listeners };
}

/** Runs the kept turns on the model, each once it is next in all its cells. */
function replay(turns, stored) {
  const model = Object.fromEntries(KEYS.map((key) => [key, new ModelCell()]));
  const nextIn = (key) => stored[key].state.kept[model[key].state.kept.length];
  const isNext = (id) => id !== undefined && [turns[id].keys].flat().every((k) => nextIn(k) === id);
  for (let id; (id = KEYS.map(nextIn).find(isNext)) !== undefined;) {
    const turn = turns[id], cells = [turn.keys].flat().map((key) => model[key]);
    assert(!turn.kept, `turn ${id} took effect twice`);
    turn.kept = true;
    if (turn.timer) {
      assertEquals(
        cells[0].timers.get(turn.timer[0]),
        turn.timer[1],
        "a timer ran that was not set",
      );
      cells[0].timers.delete(turn.timer[0]);
    }
    if (turn.saw) assertEquals(turn.saw, cells.map((cell) => cell.look()));
    act(turn, cells);
    for (const cell of cells) cell.past.push(cell.look());
  }
  return model;
}

async function check(run) {
  const disk = new Disk(run), { turns, listeners } = await play(run, disk), stored = {};
  const all = { prefix: "", after: null, limit: Infinity, reverse: false };
  for (const key of KEYS) {
    const items = await disk.data.items({ kind: "rooms", key }, all);
    stored[key] = {
      state: await disk.stateOf("rooms", key) ?? OPTIONS.state(),
      items: items.map(([name, text]) => [name, JSON.parse(text)]),
    };
  }
  const model = replay(turns, stored);
  for (const key of KEYS) {
    assertEquals(model[key].look(), stored[key]);
    assertEquals([...model[key].timers], [], "a timer was lost");
  }
  assert(!turns.some(({ early }) => early), "a timer ran before its time");
  for (const { key, heard } of listeners) {
    const ids = heard.map(({ id }) => id);
    for (const { id, onDisk } of heard) {
      assert((await onDisk)?.kept.includes(id), `turn ${id} was heard before it was on disk`);
    }
    assertEquals(ids, stored[key].state.kept.filter((id) => ids.includes(id)));
  }

  const latest = new Map();
  for (const turn of turns.filter(({ timer }) => !timer)) {
    const { id, answer, keys, saw, onDisk, kept = false } = turn;
    assert(!turn.stuck, `turn ${id} never got its cells`);
    if (!turn.unknown) assertEquals(kept, wasKept(turn));
    if (!ANSWERS.includes(answer)) continue;
    [keys].flat().forEach((key, i) => {
      const { length } = saw[i].state.kept;
      assertEquals(saw[i], model[key].past[length], `turn ${id} saw what was never stored`);
      assert((onDisk[i]?.kept.length ?? 0) >= length + kept, `turn ${id} was answered too early`);
      assert(length >= turn.shown[key], `turn ${id} saw less than an earlier answer had shown`);
      assertEquals(turn.rig.listeners[key].heard.some((event) => event.id === id), kept);
      const earlier = latest.get(turn.rig) ?? latest.set(turn.rig, {}).get(turn.rig);
      assert(length >= (earlier[key] ?? 0), `turn ${id} has overtaken another`);
      if (typeof keys === "string") earlier[key] = length + kept;
    });
  }
}

Deno.test("whatever fails, cells behave as if their answered turns ran one by one", async () => {
  using _log = captureLog();
  await checkProperty(fc.asyncProperty(anyRun, check), 100);
});
