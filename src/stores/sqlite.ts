// Cells in a SQLite file. One process has the file, so it has every cell.
import type { StatementSync } from "node:sqlite";
import { quote } from "../runtime/check.ts";
import { requireDeno } from "../runtime/deno_version.ts";
import { retryWhileBusy, runUnlessBusy } from "../sql/sqlite_durability.ts";
import { type CellStore, cellStore } from "./cell_store.ts";
import { pieceOf, TABLES } from "./rows.ts";
import { BUSY_TIMEOUT, codeOf, connect, openFile, type SqliteFile } from "./sqlite_file.ts";
import { SqliteTables } from "./sqlite_tables.ts";
import { storeClosed, targetInUse, targetNotEmpty, UnknownFate } from "./store.ts";
import type {
  CellId,
  Changes,
  DueTimers,
  Loaded,
  Range,
  Store,
  StoredReply,
  StoredTimer,
  Write,
} from "./store.ts";

const SQLITE_IOERR = 10;
const SWEEP_EVERY_MS = 1000;
const SWEEP_ROWS = 1000;

export class SqliteStore implements Store {
  readonly shared: boolean = false;
  readonly #file: SqliteFile;
  readonly #tables: SqliteTables;
  readonly #begin: StatementSync;
  readonly #commit: StatementSync;
  /** Why the store cannot be used now. */
  #refusal: (() => Error) | null = null;
  #used = false;
  #sweepAt = 0;

  constructor(path: string | URL) {
    using stack = new DisposableStack();
    const { db } = this.#file = stack.use(openFile(path));
    try {
      this.#tables = new SqliteTables(db);
    } catch (cause) {
      const why = `it is damaged (${(cause as Error).message}); restore it from a backup`;
      throw new Error(`Cannot open the store ${quote(String(path))}: ${why}`, { cause });
    }
    this.#begin = db.prepare("BEGIN IMMEDIATE");
    this.#commit = db.prepare("COMMIT");
    stack.move();
  }

  attach(): void {}

  now(): number {
    return Date.now();
  }

  load(cell: CellId): Promise<Loaded> {
    return this.#answer(() => {
      this.#used = true;
      return { epoch: 0, state: this.#tables.state(cell) };
    });
  }

  release(): Promise<void> {
    return Promise.resolve();
  }

  async commit(batch: readonly Write[]): Promise<readonly number[]> {
    // The transaction never spans an await, so no read sees a part of it.
    const attempt = (): boolean => {
      if (this.#refusal !== null) throw this.#refusal();
      if (!runUnlessBusy(this.#begin)) return false;
      try {
        for (const write of batch) this.#tables.write(write);
        this.#sweep(batch.length);
        this.#end();
      } finally {
        this.#rollBack();
      }
      return true;
    };
    if (!attempt()) await retryWhileBusy(attempt, BUSY_TIMEOUT);
    return [];
  }

  item(cell: CellId, name: string): Promise<string | null> {
    return this.#answer(() => this.#tables.item(cell, name));
  }

  items(cell: CellId, range: Range): Promise<[string, string][]> {
    return this.#answer(() => this.#tables.items(cell, range));
  }

  timer(cell: CellId, id: string): Promise<StoredTimer | null> {
    return this.#answer(() => this.#tables.timer(cell, id));
  }

  reply(cell: CellId, name: string): Promise<StoredReply | null> {
    return this.#answer(() => this.#tables.reply(cell, name, this.now()));
  }

  keys(kind: string, range: Range): Promise<string[]> {
    return this.#answer(() => this.#tables.keys(kind, range));
  }

  dueTimers(kind: string, now: number, limit: number, skip: readonly string[]): Promise<DueTimers> {
    return this.#answer(() => this.#tables.dueTimers(kind, now, limit, skip));
  }

  async *scan(): AsyncIterable<CellId & Changes> {
    // A connection of its own sees one moment, whatever is committed meanwhile.
    using reader = await this.#answer(() => connect(this.#file.path, true));
    reader.exec("BEGIN");
    for (const table of TABLES) {
      const live = table === "replies" ? `WHERE expires > ${this.now()}` : "";
      for (const row of reader.prepare(`SELECT * FROM ${table} ${live}`).iterate()) {
        yield pieceOf(table, row);
      }
    }
  }

  async fill(pieces: AsyncIterable<CellId & Changes>): Promise<void> {
    if (this.#refusal !== null) throw this.#refusal();
    if (!this.#tables.isEmpty()) throw targetNotEmpty();
    if (this.#used) throw targetInUse();
    const filling = this.#refusal = () => new Error("Cannot use the store: await copyCells first");
    try {
      this.#begin.get();
      for await (const piece of pieces) {
        if (this.#refusal !== filling) throw storeClosed();
        this.#tables.write(piece);
      }
      this.#end();
    } finally {
      if (this.#refusal === filling) {
        this.#refusal = null;
        this.#rollBack();
      }
    }
  }

  close(): Promise<void> {
    this.#refusal = storeClosed;
    return Promise.try(() => this.#file[Symbol.dispose]());
  }

  #answer<T>(work: () => T): Promise<T> {
    return this.#refusal === null ? Promise.try(work) : Promise.reject(this.#refusal());
  }

  #end(): void {
    try {
      this.#commit.get();
    } catch (cause) {
      if (codeOf(cause) !== SQLITE_IOERR) throw cause;
      // What was written but not synced is found again if the process dies before it writes more.
      throw new UnknownFate(`Cannot commit to SQLite: ${(cause as Error).message}`, { cause });
    }
  }

  /** After some errors, such as a full disk, SQLite has rolled back by itself. */
  #rollBack(): void {
    if (this.#file.db.isTransaction) this.#file.db.exec("ROLLBACK");
  }

  /** Expired replies leave with other commits, a bounded number at a time. */
  #sweep(writes: number): void {
    const now = performance.now(), limit = SWEEP_ROWS + writes;
    if (now < this.#sweepAt) return;
    if (this.#tables.sweep(this.now(), limit) < limit) this.#sweepAt = now + SWEEP_EVERY_MS;
  }
}

/**
 * Keeps cells in a SQLite file, which is created if it is not there. The file belongs to this
 * process until the store is closed; other programs may read it and back it up meanwhile. Deno
 * needs to read and write in its folder.
 *
 * Throws if another process has the file, or if it is another program's or of a later format.
 */
export function sqliteStore(path: string | URL): CellStore {
  requireDeno("open a SQLite store");
  if (!(path instanceof URL) && (typeof path !== "string" || path === "" || path === ":memory:")) {
    throw new TypeError(
      `Cannot open the store ${
        quote(path)
      }: name a file, or give Cells no store to keep them in memory`,
    );
  }
  return cellStore(new SqliteStore(path));
}
