// What cells cost as they grow, on a SQLite file and with no socket:
//
//   deno run -A --v8-flags=--expose-gc bench/cells/scale.ts [heap] [items] [timers] [state]
//
// Sizes that are compared take turns in short rounds, so that a noisy machine slows both alike.
import { type Cell, Cells, sqliteStore } from "../../src/cells/mod.ts";
import { table } from "../http/report.ts";

declare const gc: () => void;

const CLIENTS = 128;
const ROUNDS = 15;
const DAY = 86_400_000;

interface State {
  count: number;
  rest: unknown;
}

const folder = Deno.makeTempDirSync({ prefix: "amoeba-bench-" });
/** By a timer's id, who waits for it to run. */
const waiting = new Map<string, () => void>();
const stack = new AsyncDisposableStack();
stack.defer(() => Deno.remove(folder, { recursive: true }));

function open(rest: unknown = null): Cells<State> {
  const store = stack.use(sqliteStore(`${folder}/${crypto.randomUUID()}.db`));
  return new Cells("rooms", { store, state: () => ({ count: 0, rest }) })
    .timer("tick", (_cell, _data, { id }) => {
      waiting.get(id)!();
      waiting.delete(id);
    });
}

async function repeat(count: number, clients: number, work: (i: number) => unknown): Promise<void> {
  let next = 0;
  await Promise.all(Array.from({ length: clients }, async () => {
    while (next < count) await work(next++);
  }));
}

/** The median microseconds for one call of each of `works`. */
async function costs(works: (() => unknown)[], calls: number, clients: number): Promise<number[]> {
  const samples = works.map((): number[] => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [i, work] of works.entries()) {
      const start = performance.now();
      await repeat(calls, clients, work);
      samples[i].push(1000 * (performance.now() - start) / calls);
    }
  }
  return samples.map((all) => all.sort((a, b) => a - b)[ROUNDS >> 1]);
}

async function heap(): Promise<string[][]> {
  const cells = open(), rows = [["keys of 200 bytes", "heap MB", "resident MB"]];
  for (let done = 0; done < 800_000;) {
    const add = (i: number) =>
      cells.turn(`room ${done + i}`, ({ state }) => state.rest = `${i}`.padEnd(200, "x"));
    await repeat(200_000, CLIENTS, add);
    gc();
    const { heapUsed, rss } = Deno.memoryUsage();
    rows.push([`${done += 200_000}`, (heapUsed / 1e6).toFixed(1), (rss / 1e6).toFixed(0)]);
  }
  return rows;
}

/** `put` adds the thing with a number to the one cell. `turns` are measured beside them. */
async function beside(
  things: string,
  put: (cell: Cell<State>, i: number) => unknown,
  turns: Record<string, (cells: Cells<State>, i: number) => unknown>,
): Promise<string[][]> {
  const rows = [[`µs beside so many ${things}`, "10,000", "100,000", "ratio"]];
  const filled = await Promise.all([10_000, 100_000].map(async (size) => {
    const cells = open();
    await repeat(size, 1000, (i) => cells.turn("a", (cell) => put(cell, i)));
    return { cells, any: () => Math.floor(Math.random() * size) };
  }));
  for (const [name, turn] of Object.entries(turns)) {
    for (const [clients, calls] of [[1, 64], [CLIENTS, 512]]) {
      const works = filled.map(({ cells, any }) => () => turn(cells, any()));
      const [few, many] = await costs(works, calls, clients);
      const figures = [few.toFixed(1), many.toFixed(1), (many / few).toFixed(2)];
      rows.push([`${name}, ${clients} at once`, ...figures]);
    }
  }
  return rows;
}

function items(): Promise<string[][]> {
  let last = 100_000;
  const name = (i: number) => `${i}`.padStart(9, "0");
  const put = (cell: Cell<State>, i: number) =>
    cell.items.set(name(i), { text: crypto.randomUUID().repeat(3) });
  return beside("items", put, {
    "get one and list 20": (cells, i) =>
      cells.turn("a", async ({ items }) => {
        if (await items.get(name(i)) === null) throw new Error("An item is missing");
        await items.list({ limit: 20, reverse: true });
      }),
    "replace any one": (cells, i) => cells.turn("a", (cell) => put(cell, i)),
    "add one, and drop it": (cells) =>
      cells.turn("a", (cell) => (cell.items.delete(name(last)), put(cell, ++last))),
  });
}

function timers(): Promise<string[][]> {
  const put = (cell: Cell<State>, i: number) => cell.schedule("tick", DAY, { id: `${i}` });
  const fired = (cells: Cells<State>) =>
    new Promise<void>((resolve) => {
      const id = crypto.randomUUID();
      waiting.set(id, resolve);
      cells.turn("a", (cell) => cell.schedule("tick", 0, { id }));
    });
  return beside("waiting timers", put, {
    "add to the state": (cells) => cells.turn("a", (cell) => cell.state.count++),
    "replace any one": (cells, i) => cells.turn("a", (cell) => put(cell, i)),
    "set one and see it run": fired,
  });
}

async function state(): Promise<string[][]> {
  const seat = (i: number) => ({ seat: 1000 + i, buyer: "Ada Lovelace", paid: true });
  const sizes = [["20 bytes", 0], ["1 KB", 20], ["100 KB", 2000]] as const;
  const rows = [["µs a turn, 128 keys at once", "read", "change"]];
  for (const [label, length] of sizes) {
    const cells = open(Array.from({ length }, (_, i) => seat(i)));
    let next = 0;
    const turn = (add: number) => () =>
      cells.turn(`${next++ % CLIENTS}`, ({ state }) => state.count += add);
    const figures = await costs([turn(0), turn(1)], length > 100 ? CLIENTS : 4096, CLIENTS);
    rows.push([label, ...figures.map((figure) => figure.toFixed(1))]);
  }
  return rows;
}

const PARTS: Record<string, () => Promise<string[][]>> = { heap, items, timers, state };

try {
  for (const name of Deno.args.length > 0 ? Deno.args : Object.keys(PARTS)) {
    if (!Object.hasOwn(PARTS, name)) {
      throw new Error(`Cannot find "${name}": try ${Object.keys(PARTS)}`);
    }
    console.log(`${table(await PARTS[name]())}\n`);
  }
} finally {
  await stack.disposeAsync();
}
