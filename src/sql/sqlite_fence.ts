// Covers what sqlite_guard.ts cannot reach: tag stores, and statements that were prepared before the
// guard. A statement does not tell its database, so none is refused here. Instead, before any of them
// runs, a database whose turn has lost its transaction is made read-only, and SQLite does the refusing.
import type { SqliteDatabase } from "./sqlite_database.ts";

export const RUNNING_METHODS = ["run", "get", "all", "iterate"];

/** The databases on which a turn is running. */
const watched = new Set<Fence>();
let hooked = false;

function hook(sample: object): void {
  const prototype = Object.getPrototypeOf(sample);
  for (const name of RUNNING_METHODS) {
    const method = prototype[name];
    prototype[name] = function (this: unknown, ...args: unknown[]) {
      for (const fence of watched) fence.raiseIfLost();
      return method.apply(this, args);
    };
  }
}

export class Fence {
  readonly #db: SqliteDatabase & { isOpen?: boolean; createTagStore?(): object };
  readonly #exec: SqliteDatabase["exec"];
  #raised = false;

  /** Takes the database before it is guarded. */
  constructor(db: SqliteDatabase) {
    this.#db = db;
    this.#exec = db.exec.bind(db);
    if (hooked) return;
    hooked = true;
    hook(db.prepare("SELECT 1"));
    if (this.#db.createTagStore) hook(this.#db.createTagStore());
  }

  watch(): void {
    watched.add(this);
  }

  raiseIfLost(): void {
    if (this.#raised || this.#db.isOpen === false || this.#db.isTransaction) return;
    this.#raised = true;
    this.#exec("PRAGMA query_only = ON");
  }

  /** The turn is over. */
  lower(): void {
    watched.delete(this);
    if (!this.#raised) return;
    this.#raised = false;
    this.#exec("PRAGMA query_only = OFF");
  }
}
