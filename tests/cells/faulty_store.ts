// A store whose commits can be held and made to fail, and which replicas can share. It also checks
// that the engine keeps its side of src/stores/store.ts.
import { cellStore } from "../../src/stores/cell_store.ts";
import { MemoryStore } from "../../src/stores/memory.ts";
import { UnknownFate } from "../../src/stores/store.ts";

const idOf = ({ kind, key }) => `${kind}/${key}`;
export const pass = () => new Promise((resolve) => setImmediate(resolve));

/** What outlives a process. `open()` gives a store on it. */
export class Disk {
  data = new MemoryStore();
  replicas = new Set();
  /** By cell: `{ replica, epoch }`. */
  owners = new Map();
  /** By cell, the loads that wait for it. */
  lines = new Map();
  epochs = 0;
  /** Added to the clock. */
  skew = 0;
  /** The rules that the engine has broken. */
  breaches = [];

  constructor({ shared = false } = {}) {
    this.shared = shared;
    this.data.now = () => Date.now() + this.skew;
  }

  open() {
    return new FaultyStore(this);
  }

  /** The stored state of a cell, as JSON reads it, or null. */
  async stateOf(kind, key) {
    const { state } = await this.data.load({ kind, key });
    return state && JSON.parse(state.text);
  }

  put(kind, key, changes) {
    const nothing = { cleared: false, state: null, items: null, timers: null, replies: null };
    return this.data.commit([{ kind, key, ...nothing, ...changes }]);
  }

  /** Takes a cell from its owner, who is not told. */
  free(id) {
    this.owners.delete(id);
    const next = this.lines.get(id)?.shift();
    if (next === undefined) return;
    this.owners.set(id, { replica: next.replica, epoch: ++this.epochs });
    next.resolve(this.epochs);
    if (this.lines.get(id).length > 0) next.replica.listener.wanted(next.cell);
  }
}

class FaultyStore {
  /** What users would hold. */
  handle = cellStore(this);
  /** What the next commits do: "fail", or with an unknown fate "kept" or "lost". */
  faults = [];
  /** Calls of these methods fail. */
  broken = new Set();
  /** Awaited at the start of each call, with the method's name. */
  delay = () => {};
  batches = [];
  loads = 0;
  #disk;
  #gate = null;
  #writing = null;
  #moving = new Set();

  constructor(disk) {
    this.#disk = disk;
    this.shared = disk.shared;
    disk.replicas.add(this);
    for (const name of ["item", "items", "timer", "reply", "keys"]) {
      this[name] = async (...args) => (await this.#enter(name), disk.data[name](...args));
    }
  }

  /** Holds commits until `open()`. `reached` resolves when one is waiting. */
  hold() {
    const reached = Promise.withResolvers(), opened = Promise.withResolvers();
    this.#gate = () => (reached.resolve(), opened.promise);
    return { reached: reached.promise, open: () => (this.#gate = null, opened.resolve()) };
  }

  /** As when its connection is cut. */
  loseAll() {
    this.#freeAll();
    this.listener.lost();
    this.listener.gap(null);
  }

  #freeAll() {
    for (const [id, { replica }] of [...this.#disk.owners]) {
      if (replica === this) this.#disk.free(id);
    }
  }

  async #enter(name) {
    await this.delay(name);
    if (this.broken.has(name)) throw new Error(`${name} is broken`);
  }

  #expect(holds, rule) {
    if (!holds) this.#disk.breaches.push(rule);
  }

  async #move(cell, work) {
    const id = idOf(cell);
    this.#expect(!this.#moving.has(id), `two loads or releases of ${id} at once`);
    this.#expect(!this.#writing?.has(id), `${id} moves while it is being written`);
    this.#moving.add(id);
    try {
      return await work(id);
    } finally {
      this.#moving.delete(id);
    }
  }

  #owns(cell) {
    return !this.shared || this.#disk.owners.get(idOf(cell))?.epoch === cell.epoch;
  }

  attach(listener) {
    this.listener = listener;
  }

  now() {
    return this.#disk.data.now();
  }

  load(cell) {
    return this.#move(cell, async (id) => {
      const disk = this.#disk;
      await this.#enter("load");
      this.loads++;
      if (!this.shared) return disk.data.load(cell);
      const { promise, resolve } = Promise.withResolvers();
      disk.lines.set(id, [...disk.lines.get(id) ?? [], { replica: this, cell, resolve }]);
      const owner = disk.owners.get(id)?.replica ?? this;
      if (owner === this) disk.free(id);
      else owner.listener.wanted(cell);
      return { epoch: await promise, state: (await disk.data.load(cell)).state };
    });
  }

  async release(cells) {
    await Promise.all(cells.map((cell) =>
      this.#move(cell, async (id) => {
        await this.delay("release");
        if (this.shared && this.#owns(cell)) this.#disk.free(id);
      })
    ));
  }

  async commit(batch) {
    this.#expect(this.#writing === null, "two commits at once");
    this.#writing = new Set(batch.map(idOf));
    this.#expect(this.#writing.size === batch.length, "a cell twice in a batch");
    this.#expect(batch.every(({ group }) => group >= 0 && group < batch.length), "a bad group");
    try {
      await this.#gate?.();
      await this.#enter("commit");
      const fault = this.faults.shift();
      if (fault === "fail") throw new Error("the disk is full");
      const fenced = new Set(batch.filter((write) => !this.#owns(write)).map(({ group }) => group));
      if (fault !== "lost") this.#keep(batch.filter(({ group }) => !fenced.has(group)));
      await this.delay("answer");
      if (fault !== undefined) throw new UnknownFate("the connection was cut");
      return [...fenced];
    } finally {
      this.#writing = null;
    }
  }

  #keep(writes) {
    this.batches.push(writes.map(({ key }) => key));
    this.#disk.data.commit(writes);
    for (const write of writes.filter(({ events }) => events !== null)) {
      for (const other of this.#disk.replicas) {
        if (other !== this) other.listener.events(write, write.events);
      }
    }
  }

  async dueTimers(kind, now, limit, skip) {
    await this.#enter("dueTimers");
    const foreign = [...this.#disk.owners].filter(([, { replica }]) => replica !== this);
    const keys = foreign.map(([id]) => id.slice(kind.length + 1));
    return this.#disk.data.dueTimers(kind, now, limit, [...skip, ...keys]);
  }

  close() {
    this.#expect(this.#writing === null, "closed during a commit");
    this.#disk.replicas.delete(this);
    this.#freeAll();
    return Promise.resolve();
  }
}
