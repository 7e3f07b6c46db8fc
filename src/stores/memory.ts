// The store of cells that were given none. It keeps the same text as the others, in memory.
import { compareText } from "./order.ts";
import { SortedMap, SortedSet } from "./sorted.ts";
import { NO_CHANGES, storeClosed, targetNotEmpty } from "./store.ts";
import type {
  CellId,
  Changes,
  DueTimers,
  Loaded,
  Range,
  Store,
  StoredReply,
  StoredState,
  StoredTimer,
  Write,
} from "./store.ts";

const PIECE_LENGTH = 256;

interface Row {
  state: StoredState;
  items: SortedMap<string> | null;
  timers: Map<string, StoredTimer> | null;
}

interface Due {
  readonly due: number;
  readonly key: string;
  readonly id: string;
}

class Kind {
  readonly rows = new SortedMap<Row>();
  readonly schedule = new SortedSet<Due>((a, b) =>
    a.due - b.due || compareText(a.key, b.key) || compareText(a.id, b.id)
  );

  apply(key: string, { cleared, state, items, timers }: Changes): void {
    let row = this.rows.get(key);
    if (cleared && row !== undefined) {
      for (const [id, { due }] of row.timers ?? []) this.schedule.delete({ due, key, id });
      this.rows.delete(key);
      row = undefined;
    }
    if (row === undefined) {
      if (state === null) return;
      this.rows.set(key, row = { state, items: null, timers: null });
    }
    if (state !== null) row.state = state;
    for (const [name, text] of items ?? []) {
      if (text === null) row.items?.delete(name);
      else (row.items ??= new SortedMap()).set(name, text);
    }
    for (const [id, timer] of timers ?? []) {
      const old = row.timers?.get(id);
      if (old !== undefined) this.schedule.delete({ due: old.due, key, id });
      if (timer === null) row.timers?.delete(id);
      else {
        (row.timers ??= new Map()).set(id, timer);
        this.schedule.add({ due: timer.due, key, id });
      }
    }
  }
}

function* pieces<V>(entries: Iterable<[string, V]> = []): Generator<Map<string, V>> {
  const all = [...entries];
  for (let at = 0; at < all.length; at += PIECE_LENGTH) {
    yield new Map(all.slice(at, at + PIECE_LENGTH));
  }
}

export class MemoryStore implements Store {
  readonly shared: boolean = false;
  readonly #kinds = new Map<string, Kind>();
  /** By the JSON of kind, key and name. */
  readonly #replies = new Map<string, StoredReply>();
  readonly #expiries = new SortedSet<[expires: number, id: string]>((a, b) =>
    a[0] - b[0] || compareText(a[1], b[1])
  );
  #closed = false;

  attach(): void {}

  now(): number {
    return Date.now();
  }

  load(cell: CellId): Promise<Loaded> {
    return this.#answer(() => ({ epoch: 0, state: this.#row(cell)?.state ?? null }));
  }

  release(): Promise<void> {
    return Promise.resolve();
  }

  commit(batch: readonly Write[]): Promise<readonly number[]> {
    return this.#answer(() => {
      for (const write of batch) {
        this.#kind(write.kind).apply(write.key, write);
        if (write.replies !== null) this.#keepReplies(write, write.replies);
      }
      return [];
    });
  }

  item(cell: CellId, name: string): Promise<string | null> {
    return this.#answer(() => this.#row(cell)?.items?.get(name) ?? null);
  }

  items(cell: CellId, range: Range): Promise<[string, string][]> {
    return this.#answer(() => this.#row(cell)?.items?.list(range) ?? []);
  }

  timer(cell: CellId, id: string): Promise<StoredTimer | null> {
    return this.#answer(() => this.#row(cell)?.timers?.get(id) ?? null);
  }

  reply({ kind, key }: CellId, name: string): Promise<StoredReply | null> {
    return this.#answer(() => {
      const reply = this.#replies.get(JSON.stringify([kind, key, name]));
      return reply !== undefined && reply.expires > this.now() ? reply : null;
    });
  }

  keys(kind: string, range: Range): Promise<string[]> {
    return this.#answer(() => this.#kind(kind).rows.list(range).map(([key]) => key));
  }

  dueTimers(kind: string, now: number, limit: number, skip: readonly string[]): Promise<DueTimers> {
    return this.#answer(() => {
      const { schedule } = this.#kind(kind), skipped = new Set(skip), due = [];
      for (const timer of schedule.from(() => true)) {
        if (timer.due > now || due.length >= limit) break;
        if (!skipped.has(timer.key)) due.push({ key: timer.key, id: timer.id });
      }
      const [next] = schedule.from((timer) => timer.due > now);
      return { due, next: next?.due ?? null };
    });
  }

  async *scan(): AsyncIterable<CellId & Changes> {
    for (const [kind, { rows }] of await this.#answer(() => this.#kinds)) {
      for (const [key, row] of rows.entries()) {
        const blank = { ...NO_CHANGES, kind, key };
        yield { ...blank, state: row.state };
        for (const items of pieces(row.items?.entries())) yield { ...blank, items };
        for (const timers of pieces(row.timers?.entries())) yield { ...blank, timers };
      }
    }
    for (const [id, reply] of this.#replies) {
      const [kind, key, name] = JSON.parse(id);
      if (reply.expires <= this.now()) continue;
      yield { ...NO_CHANGES, kind, key, replies: new Map([[name, reply]]) };
    }
  }

  async fill(pieces: AsyncIterable<CellId & Changes>): Promise<void> {
    const all = await Array.fromAsync(pieces);
    for await (const _ of this.scan()) throw targetNotEmpty();
    await this.commit(all.map((piece) => ({ ...piece, epoch: 0, group: 0, events: null })));
  }

  close(): Promise<void> {
    this.#closed = true;
    return Promise.resolve();
  }

  #answer<T>(work: () => T): Promise<T> {
    if (this.#closed) return Promise.reject(storeClosed());
    return Promise.resolve(work());
  }

  #kind(name: string): Kind {
    let kind = this.#kinds.get(name);
    if (kind === undefined) this.#kinds.set(name, kind = new Kind());
    return kind;
  }

  #row({ kind, key }: CellId): Row | undefined {
    return this.#kinds.get(kind)?.rows.get(key);
  }

  #keepReplies({ kind, key }: CellId, replies: ReadonlyMap<string, StoredReply>): void {
    for (const [name, reply] of replies) {
      const id = JSON.stringify([kind, key, name]), old = this.#replies.get(id);
      if (old !== undefined) this.#expiries.delete([old.expires, id]);
      this.#replies.set(id, reply);
      this.#expiries.add([reply.expires, id]);
    }
    for (const now = this.now();;) {
      const [oldest] = this.#expiries.from(() => true);
      if (oldest === undefined || oldest[0] > now) return;
      this.#expiries.delete(oldest);
      this.#replies.delete(oldest[1]);
    }
  }
}
