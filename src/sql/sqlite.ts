import { checkNumber, checkOptions, quote } from "../runtime/check.ts";
import { type SqlTransactions, TurnEffects } from "./effects.ts";
import type { SqliteDatabase } from "./sqlite_database.ts";
import { makeDurable, retryWhileBusy, runUnlessBusy } from "./sqlite_durability.ts";
import { Fence } from "./sqlite_fence.ts";
import { guardDatabase, transactionLost } from "./sqlite_guard.ts";

/** Options of {@linkcode sqliteTransactions}. */
export interface SqliteOptions {
  /** How long to wait while another connection writes, before answering 503. Default 5 s. */
  busyTimeout?: number;
}

const ACTION = "use SQLite for transactions";

/**
 * Makes each turn a transaction on a SQLite database.
 *
 * It sets `journal_mode = WAL`, `synchronous = FULL`, `fullfsync = ON` and, from the first turn on,
 * `busy_timeout = 0`. It wraps the methods that run statements, so that a turn cannot write on once
 * SQLite has rolled its transaction back.
 *
 * ```ts
 * import { DatabaseSync } from "node:sqlite";
 * import { Server } from "@amoeba/amoeba";
 * import { sqliteTransactions } from "@amoeba/amoeba/sql";
 *
 * const db = new DatabaseSync("app.db");
 * const server = new Server("127.0.0.1:3000", { db }, { transactions: sqliteTransactions(db) });
 * ```
 */
export function sqliteTransactions(
  db: SqliteDatabase,
  options: SqliteOptions = {},
): SqlTransactions {
  checkOptions(ACTION, options, ["busyTimeout"]);
  const busyTimeout = checkNumber(ACTION, "busyTimeout", options.busyTimeout ?? 5000, 0);
  if (typeof db?.prepare !== "function" || typeof db.isTransaction !== "boolean") {
    throw new TypeError(`Cannot ${ACTION}: pass a DatabaseSync of node:sqlite, found ${quote(db)}`);
  }
  if (db.isTransaction) throw new Error(`Cannot ${ACTION}: end the open transaction first`);
  try {
    makeDurable(db, busyTimeout);
  } catch (cause) {
    throw new Error(`Cannot ${ACTION}: ${(cause as Error).message}`, { cause });
  }

  // These run with `get`, which takes 0.25 µs where `run` takes 1.4 µs to build its result.
  const begin = db.prepare("BEGIN IMMEDIATE");
  const savepoint = db.prepare("SAVEPOINT amoeba_turn");
  const release = db.prepare("RELEASE amoeba_turn");
  const rollbackTurn = db.prepare("ROLLBACK TO amoeba_turn");
  const commit = db.prepare("COMMIT");
  const rollback = db.prepare("ROLLBACK");

  const effects = new TurnEffects();
  const fence = new Fence(db);
  guardDatabase(db, effects);
  const endTurn = () => {
    const held = effects.endTurn();
    fence.lower();
    return held;
  };
  let serving = false;
  /** Whether the open transaction is ours, and not one that the program began between turns. */
  let owned = false;
  const tryBegin = () => owned = !db.isTransaction && runUnlessBusy(begin);
  const tryCommit = () => {
    owned = !runUnlessBusy(commit);
    return !owned;
  };
  const checkOpen = () => {
    if (!db.isTransaction) throw transactionLost();
  };

  return {
    afterCommit: (effect) => effects.add(effect),
    begin() {
      if (!serving) db.exec("PRAGMA busy_timeout = 0");
      serving = true;
      return tryBegin() ? undefined : retryWhileBusy(tryBegin, busyTimeout);
    },
    savepoint() {
      checkOpen();
      savepoint.get();
      effects.inTurn = true;
      fence.watch();
    },
    release() {
      release.get();
      return endTurn();
    },
    rollbackTurn() {
      endTurn();
      checkOpen();
      rollbackTurn.get();
      release.get();
    },
    // Without a WAL, as in an attached database, a commit has to wait for readers.
    commit: () => tryCommit() ? undefined : retryWhileBusy(tryCommit, busyTimeout),
    rollback() {
      endTurn();
      if (owned && db.isTransaction) rollback.get();
      owned = false;
    },
  };
}
