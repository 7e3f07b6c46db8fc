// What cells ask of a store. Internal: users hold a `CellStore`, and see none of this.
//
// The engine (src/cells/) runs turns on memory. It loads a cell, which makes the cell its own, and
// hands what turns changed to `commit`, one batch at a time. A store knows nothing of turns or
// values: it keeps text, and decides who has a cell.
//
// - Kinds, keys, names and ids are well-formed text of 1 to 512 bytes of UTF-8, and may hold NUL.
//   They sort by code point. All other text is JSON with no raw NUL, and comes back unchanged.
// - Times are whole milliseconds since 1970, on the clock of `now()`.
// - No method throws: it rejects, and in bounded time. Any may be called while others are under
//   way, except `commit` beside `commit`. A store may gather the calls of one pass into one query.
// - A read sees every commit that has resolved, and each group of one under way whole or not at all.

export interface CellId {
  /** The name of its `Cells`. */
  readonly kind: string;
  readonly key: string;
}

/** A cell as one `load` acquired it. */
export interface Held extends CellId {
  readonly epoch: number;
}

export interface StoredState {
  readonly text: string;
  /** How many `migrate` steps it has had. */
  readonly version: number;
}

export interface Loaded {
  /** In a shared store, higher than any that this store has given. Others may always give 0. */
  readonly epoch: number;
  /** Null if the cell is not stored. It then has no items and no timers, but may have replies. */
  readonly state: StoredState | null;
}

export interface StoredTimer {
  /** Which handler it is for. */
  readonly name: string;
  readonly due: number;
  readonly data: string | null;
  /** How many times it has been tried. */
  readonly attempts: number;
  /** Tells it from a replacement with the same id. Up to 64 ASCII characters. */
  readonly token: string;
}

/** The answer to an idempotent request. */
export interface StoredReply {
  /** A digest of the request. Up to 64 ASCII characters. */
  readonly fingerprint: string;
  readonly response: string;
  /** From then on it is not read, and the store removes it when it suits. */
  readonly expires: number;
}

/** The net effect of some turns on one cell. In a map, null removes, and a value replaces. */
export interface Changes {
  /** Whether the state and all items and timers are removed before the rest. Replies stay. */
  readonly cleared: boolean;
  /** Null leaves it. Set whenever items or timers are put into a cell that is not stored. */
  readonly state: StoredState | null;
  readonly items: ReadonlyMap<string, string | null> | null;
  /** By id. */
  readonly timers: ReadonlyMap<string, StoredTimer | null> | null;
  /** By idempotency key. */
  readonly replies: ReadonlyMap<string, StoredReply> | null;
}

export const NO_CHANGES: Changes = {
  cleared: false,
  state: null,
  items: null,
  timers: null,
  replies: null,
};

/** One cell's part of a batch. With no changes it asks only whether the epoch still holds. */
export interface Write extends Held, Changes {
  /**
   * Writes with the same number count together or not at all: those of a turn on several keys,
   * and of a turn that built on another cell's. From 0 to below the batch's length.
   */
  readonly group: number;
  /** For the other replicas, in order, if the write counts. Always null unless `shared`. */
  readonly events: readonly string[] | null;
}

/** What `commit` rejects with when the batch may have been kept. Any other error says it was not. */
export class UnknownFate extends Error {
  override name = "UnknownFate";
}

export function storeClosed(): Error {
  return new Error("Cannot use the store: it is closed");
}

export function targetNotEmpty(): Error {
  return new Error("Cannot copy cells: the target has cells already; copy into an empty store");
}

export function targetInUse(): Error {
  return new Error("Cannot copy cells: the target is in use; copy before it serves any request");
}

/** Names that start with `prefix` and come after `after` in the direction of the listing. */
export interface Range {
  /** May be empty. */
  readonly prefix: string;
  readonly after: string | null;
  /** A whole number of at least 1, or `Infinity`. */
  readonly limit: number;
  readonly reverse: boolean;
}

export interface DueTimers {
  /** Earliest first, and by id within one cell and time. */
  readonly due: readonly { readonly key: string; readonly id: string }[];
  /** The earliest time after `now` at which a timer of the kind is due, if any. */
  readonly next: number | null;
}

/** What a shared store tells the engine. No call throws. */
export interface StoreListener {
  /**
   * Another replica waits for the cell. The engine calls `release` once the running turn has been
   * committed; a cell just loaded gets its waiting turns first. It may be asked again meanwhile.
   * If the engine neither has the cell nor is loading it, nothing happens.
   */
  wanted(cell: CellId): void;
  /** Every cell loaded so far may have a new owner. The engine forgets them, and releases none. */
  lost(): void;
  /**
   * Another replica committed these. A cell's events come in commit order, and all that were
   * committed before a `load` acquired the cell come before that `load` resolves.
   */
  events(cell: CellId, events: readonly string[]): void;
  /** Events of this cell, or with null of any, may have been missed. The engine ends listeners. */
  gap(cell: CellId | null): void;
}

export interface Store {
  /**
   * Whether other processes may take cells. If so, every turn ends in a `Write`, even one that only
   * read, and timers are polled for at least once a second. If not, only changes are committed.
   */
  readonly shared: boolean;

  /** Called at most once, before any `load`. `copyCells` may use a store without it. */
  attach(listener: StoreListener): void;

  /** The time by the store's clock, as well as it is known without asking. */
  now(): number;

  /**
   * Acquires a cell, waiting for another replica to let it go, and reads its state. The cell may be
   * this replica's already, as after a failed commit: a batch of unknown fate has then either been
   * kept, and is seen, or never will be. Never called while a `load` or `release` of the same cell
   * is under way.
   *
   * One load must not wait for another cell's. For a turn on several keys the engine loads them
   * one by one, ordered by key, and holds back only earlier ones from `wanted`, so that replicas
   * cannot wait for each other in a circle.
   */
  load(cell: CellId): Promise<Loaded>;

  /**
   * Gives up those of the cells whose epoch still holds. None has a write under way. One that is
   * not stored leaves nothing behind. Never rejects: a store that cannot release keeps trying, or
   * gives up all its cells and says `lost`.
   */
  release(cells: readonly Held[]): Promise<void>;

  /**
   * Keeps a batch, in which no cell is twice, and resolves once it is on disk. Gives the groups
   * that were fenced: nothing of a group is kept or sent if any of its epochs no longer holds, or
   * if it is too large for the store.
   */
  commit(batch: readonly Write[]): Promise<readonly number[]>;

  // Reads of a loaded cell. They need not check the epoch, since the turn's commit does.

  item(cell: CellId, name: string): Promise<string | null>;
  items(cell: CellId, range: Range): Promise<[name: string, text: string][]>;
  timer(cell: CellId, id: string): Promise<StoredTimer | null>;
  /** Null once it has expired. */
  reply(cell: CellId, name: string): Promise<StoredReply | null>;

  /** The keys of the stored cells of a kind, whoever has them. */
  keys(kind: string, range: Range): Promise<string[]>;

  /**
   * Up to `limit` timers that are due at `now`, but none of the cells in `skip`, and none of a cell
   * that another living replica has. Only a hint: the engine reads each again in its turn. Its cost
   * must not grow with the timers that are not yet due.
   */
  dueTimers(kind: string, now: number, limit: number, skip: readonly string[]): Promise<DueTimers>;

  /**
   * All that is stored, in pieces of bounded size which, committed in order to an empty store,
   * make a copy. A cell's state comes before, or with, its items and timers. Acquires nothing.
   */
  scan(): AsyncIterable<CellId & Changes>;

  /** Keeps what another store's `scan` gives, whole or not at all. Refused unless empty and idle. */
  fill(pieces: AsyncIterable<CellId & Changes>): Promise<void>;

  /** Gives up all cells. Called once, with no commit under way. Later calls of others reject. */
  close(): Promise<void>;
}
