// Turns hand their changes over as they end, and are answered once those are on disk. All the cells
// of a store share one batch, and the next fills while one is being committed.
import { HttpError, unavailable } from "../http/http_error.ts";
import { inScope } from "../runtime/scope.ts";
import { type Store, UnknownFate } from "../stores/store.ts";
import { OutageLog } from "../turns/outage_log.ts";
import { type Copy, Entry } from "./copy.ts";
import type { Delta } from "./delta.ts";

export const notSaved = (): HttpError =>
  unavailable("the store is unavailable, and the turn was not saved");
/** The commit may have happened, so no `Retry-After` invites the client to repeat the request. */
const notConfirmed = (): HttpError => new HttpError(503, "the store did not confirm the commit");

/** What waits for a commit: a turn, mostly. It gets one of the two calls. */
export interface Waiter {
  finish(): void;
  undo(error: Error): void;
}

class Batch {
  readonly entries: Entry[] = [];
  /** In the order of their turns, each with the entry whose fate it shares. */
  readonly waiters: Waiter[] = [];
  readonly awaited: Entry[] = [];

  entryOf(copy: Copy): Entry {
    if (copy.pending === null) {
      this.entries.push(copy.pending = new Entry(copy, this.entries.length));
    }
    return copy.pending;
  }

  wait(waiter: Waiter, entry: Entry): void {
    this.waiters.push(waiter);
    this.awaited.push(entry);
  }

  /** The entry that stands for the group. Until the batch closes, `group` only leads toward it. */
  leaderOf(entry: Entry): Entry {
    for (let next; (next = this.entries[entry.group]) !== entry; entry = this.entries[next.group]) {
      entry.group = next.group;
    }
    return entry;
  }

  join(a: Entry, b: Entry): void {
    this.leaderOf(b).group = this.leaderOf(a).group;
  }
}

export class Committer {
  readonly #log = new OutageLog();
  readonly #store: Store;
  readonly #onUnknown: (copy: Copy) => void;
  #open = new Batch();
  #flying: Batch | null = null;
  #scheduled = false;

  /** `onUnknown` hears of each cell whose changes may or may not have been kept. */
  constructor(store: Store, onUnknown: (copy: Copy) => void) {
    this.#store = store;
    this.#onUnknown = onUnknown;
  }

  get commits(): number {
    return this.#log.commits;
  }

  /** Logs a failure of the store outside a commit, and gives the error for those whom it stops. */
  outage(cause: unknown): HttpError {
    this.#log.failed(cause);
    return unavailable("the store is unavailable");
  }

  /** Adds changes to the next batch. */
  write(copy: Copy, delta: Delta): void {
    this.#open.entryOf(copy).absorb(delta);
    this.#schedule();
  }

  /**
   * Answers `waiter` once all that has been written to these copies is on disk, which may be at
   * once. From now on, what they have in the next batch counts together or not at all.
   */
  confirm(copies: readonly Copy[], waiter: Waiter): void {
    if (copies.length === 0) return waiter.finish();
    if (copies.some(isDropped)) return waiter.undo(notSaved());
    // Where another process may have taken a cell, only the store knows whether a read was fresh.
    if (!this.#store.shared) {
      if (copies.every(isSettled)) return waiter.finish();
      if (copies.length === 1 && copies[0].pending === null) {
        return this.#flying!.wait(waiter, copies[0].flying!);
      }
    }
    const batch = this.#open, first = batch.entryOf(copies[0]);
    for (let i = 1; i < copies.length; i++) batch.join(first, batch.entryOf(copies[i]));
    batch.wait(waiter, first);
    this.#schedule();
  }

  /** At the end of a pass, the requests that arrived together have all had their turns. */
  #schedule(): void {
    if (this.#scheduled || this.#flying !== null) return;
    this.#scheduled = true;
    inScope(null, setImmediate, this.#flush);
  }

  readonly #flush = async (): Promise<void> => {
    const batch = this.#flying = this.#open, { entries } = batch;
    this.#open = new Batch();
    this.#scheduled = false;
    const writes = this.#close(batch);
    try {
      const fenced = writes.length === 0 ? [] : await this.#store.commit(writes);
      if (writes.length > 0) this.#log.committed();
      if (fenced.length > 0) {
        const groups = new Set(fenced);
        for (const entry of writes) if (groups.has(entry.group)) entry.failure = notSaved;
      }
    } catch (error) {
      this.#log.failed(error);
      const unknown = error instanceof UnknownFate;
      for (const entry of writes) entry.failure = unknown ? notConfirmed : notSaved;
      if (unknown) { for (const { copy } of writes) this.#onUnknown(copy); }
    }
    for (const { copy, failure } of entries) if (failure !== null) copy.dropped = true;
    // An answer may bring on a turn that joins this list. It must not be answered before the rest,
    // or a new listener would hear events that its first one has covered.
    for (let i = 0; i < batch.waiters.length; i++) {
      const { failure } = batch.awaited[i];
      if (failure === null) batch.waiters[i].finish();
      else batch.waiters[i].undo(failure());
    }
    for (const { copy } of entries) copy.flying = null;
    this.#flying = null;
    if (this.#open.entries.length > 0) this.#schedule();
    for (const { copy } of entries) if (copy.pending === null) copy.onSettled();
  };

  /** Fails the groups that built on a dropped copy, and gives what is left for the store to do. */
  #close(batch: Batch): Entry[] {
    const { entries } = batch, leaders = entries.map((entry) => batch.leaderOf(entry));
    const needed = new Set<Entry>(), writes: Entry[] = [];
    entries.forEach((entry, i) => {
      entry.copy.pending = null;
      entry.copy.flying = entry;
      if (entry.copy.dropped) leaders[i].failure = notSaved;
      if (entry !== leaders[i] && !entry.isEmpty) needed.add(leaders[i]);
      entry.group = -1;
    });
    entries.forEach((entry, i) => {
      const leader = leaders[i];
      entry.failure = leader.failure;
      if (entry.failure !== null) return;
      if (!this.#store.shared && leader.isEmpty && !needed.has(leader)) return;
      if (leader.group === -1) leader.group = writes.length;
      entry.group = leader.group;
      writes.push(entry);
    });
    return writes;
  }
}

const isDropped = (copy: Copy): boolean => copy.dropped;
const isSettled = (copy: Copy): boolean => copy.settled;
