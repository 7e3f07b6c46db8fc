// Decides which statements may run on a connection. A write is barred if it would land in the
// savepoint of a turn that it does not belong to, or if it comes from a turn that was undone. It is
// also barred once SQLite has rolled the transaction back, as it may after a full disk, since each
// later statement would commit on its own. Barred code runs with the connection made read-only, so
// SQLite itself tells its reads from its writes.
import { currentTurn, type Place } from "../turns/turn.ts";
import { controlRefused } from "./control_statements.ts";
import { OpenTurn, outsideTurn } from "./open_turn.ts";
import type { SqliteDatabase } from "./sqlite_database.ts";
import { pragma } from "./sqlite_durability.ts";
import type { Traits } from "./sqlite_statement.ts";

/** A tag store of Deno 2.9 gives the second message for any statement that fails. */
const REFUSED_WRITE = /readonly database|statement has been finalized/;

const withOpenBatch = new Set<Guard>();
const guardsOfLane = new WeakMap<Place, Set<Guard>>();

export function transactionLost(options?: ErrorOptions): Error {
  return new Error(
    "Cannot go on with this turn: SQLite has ended its transaction, as it does after a full disk, " +
      "an I/O error or ON CONFLICT ROLLBACK",
    options,
  );
}

/** The guards whose turn the running code has outlived, if that turn was undone. */
function guardsOfUndoneTurn(): Set<Guard> | undefined {
  const turn = currentTurn();
  return turn?.state === "undone" ? guardsOfLane.get(turn.lane) : undefined;
}

/** The guards that bar the running code from writing, or null if there are none. */
export function barringGuards(): Guard[] | null {
  const undone = guardsOfUndoneTurn();
  let guards = undone === undefined ? null : [...undone];
  for (const guard of withOpenBatch) if (guard.bars) (guards ??= []).push(guard);
  return guards;
}

export class Guard {
  readonly turn = new OpenTurn();
  readonly #db: SqliteDatabase;
  readonly #exec: SqliteDatabase["exec"];
  #batchOpen = false;
  #readOnly = false;

  /** Takes the database before its methods are wrapped. */
  constructor(db: SqliteDatabase) {
    this.#db = db;
    this.#exec = db.exec.bind(db);
  }

  /** From the prototype: the connection's own `isOpen` takes a stack trace, to refuse backups. */
  get #closed(): boolean {
    return Reflect.get(Object.getPrototypeOf(this.#db), "isOpen", this.#db) === false;
  }

  get batchOpen(): boolean {
    return this.#batchOpen;
  }

  set batchOpen(open: boolean) {
    this.#batchOpen = open;
    if (open) withOpenBatch.add(this);
    else withOpenBatch.delete(this);
  }

  openTurn(): void {
    this.turn.open();
    const lane = currentTurn()?.lane;
    if (lane === undefined) return;
    const guards = guardsOfLane.get(lane);
    if (guards === undefined) guardsOfLane.set(lane, new Set([this]));
    else guards.add(this);
  }

  /** Whether the running code may not write. */
  get bars(): boolean {
    if (!this.turn.isCurrent) return this.turn.isOpen || (guardsOfUndoneTurn()?.has(this) ?? false);
    try {
      return !this.#db.isTransaction;
    } catch {
      // It is closed, which is too rare to ask about first.
      return false;
    }
  }

  /** Throws if a statement may not run at all. Otherwise gives whether it may only read. */
  admit(traits: Traits): boolean {
    const { control, usesSavepoints, settings } = traits;
    const inTurn = this.turn.isCurrent, barred = !inTurn && this.bars;
    if (inTurn) {
      if (control !== null) throw controlRefused(control);
      if (!this.#db.isTransaction) throw transactionLost();
    } else if ((barred || this.#batchOpen) && (control !== null || usesSavepoints)) {
      // Rolling back to such a savepoint would undo the turns that have run since.
      throw outsideTurn(control === null ? "use a savepoint" : `run ${control}`);
    }
    for (const [name, value] of settings) if (this.#batchOpen) this.#checkSetting(name, value);
    return barred;
  }

  #checkSetting(name: string, value: string): void {
    if (String(pragma(this.#db, name)) === value) return;
    throw new Error(
      `Cannot change PRAGMA ${name} while turns run: SQLite ignores it in a transaction. ` +
        "Migrate the database before serving",
    );
  }

  /** Calls `work` with the connection read-only, and says why if it tries to write. */
  readOnly<T>(work: () => T): T {
    if (this.#readOnly || this.#closed) return work();
    this.#exec("PRAGMA query_only = ON");
    this.#readOnly = true;
    try {
      return work();
    } catch (cause) {
      if (!REFUSED_WRITE.test((cause as Error)?.message)) throw cause;
      throw this.turn.isCurrent ? transactionLost({ cause }) : outsideTurn("write to SQLite");
    } finally {
      this.#readOnly = false;
      this.#exec("PRAGMA query_only = OFF");
    }
  }
}
