import { checkNumber, checkOptions, quote } from "../runtime/check.ts";
import { requireDeno } from "../runtime/deno_version.ts";
import { checkBatchLimit } from "./batch_limit.ts";
import type { SqlTransactions } from "./sql_transactions.ts";
import type { SqliteDatabase } from "./sqlite_database.ts";
import { makeDurable, retryWhileBusy, runUnlessBusy } from "./sqlite_durability.ts";
import { transactionLost } from "./sqlite_guard.ts";
import { guardOf, prepareUnguarded } from "./sqlite_hooks.ts";

/** Options of {@linkcode sqliteTransactions}. */
export interface SqliteOptions {
  /** How long to wait while another connection writes, before answering 503. Default 5 s. */
  busyTimeout?: number;
  /** The most turns that share a transaction. With 1, each has its own. Default 256. */
  batchLimit?: number;
}

const ACTION = "use SQLite for transactions";

/**
 * Makes each turn a transaction on a SQLite database.
 *
 * It sets `journal_mode = WAL`, `synchronous = FULL`, `fullfsync = ON` and, from the first turn on,
 * `busy_timeout = 0`. It wraps the methods that run statements, so that a write cannot land in
 * another turn than its own, or outlive a turn that was undone.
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
  requireDeno("use SQLite for transactions");
  checkOptions(ACTION, options, ["busyTimeout", "batchLimit"]);
  const batchLimit = checkBatchLimit(ACTION, options.batchLimit ?? 256, Infinity);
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

  const guard = guardOf(db), { turn } = guard;
  // These run with `get`, which takes 0.25 µs where `run` takes 1.4 µs to build its result.
  const begin = prepareUnguarded(db, "BEGIN IMMEDIATE");
  const savepoint = prepareUnguarded(db, "SAVEPOINT amoeba_turn");
  const release = prepareUnguarded(db, "RELEASE amoeba_turn");
  const rollbackTurn = prepareUnguarded(db, "ROLLBACK TO amoeba_turn");
  const commit = prepareUnguarded(db, "COMMIT");
  const rollback = prepareUnguarded(db, "ROLLBACK");

  let serving = false;
  /** Whether the open transaction is ours, and not one that the program began between turns. */
  let owned = false;
  const tryBegin = () => {
    if (guard.batchOpen || db.isTransaction || !runUnlessBusy(begin)) return false;
    return guard.batchOpen = owned = true;
  };
  const tryCommit = () => {
    if (!runUnlessBusy(commit)) return false;
    guard.batchOpen = owned = false;
    return true;
  };
  const checkOpen = () => {
    if (!db.isTransaction) throw transactionLost();
  };

  return {
    batchLimit,
    afterCommit: (effect) => turn.addEffect(effect),
    begin() {
      if (!serving) db.exec("PRAGMA busy_timeout = 0");
      serving = true;
      return tryBegin() ? undefined : retryWhileBusy(tryBegin, busyTimeout);
    },
    savepoint() {
      checkOpen();
      savepoint.get();
      guard.openTurn();
    },
    release() {
      release.get();
      return turn.close();
    },
    rollbackTurn() {
      turn.close();
      checkOpen();
      rollbackTurn.get();
      release.get();
    },
    // Without a WAL, as in an attached database, a commit has to wait for readers.
    commit: () => tryCommit() ? undefined : retryWhileBusy(tryCommit, busyTimeout),
    rollback() {
      if (!owned) return;
      turn.close();
      guard.batchOpen = owned = false;
      if (db.isTransaction) rollback.get();
    },
  };
}
