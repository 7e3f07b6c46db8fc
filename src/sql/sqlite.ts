import { checkNumber, checkOptions, quote } from "../runtime/check.ts";
import { MAX_DELAY } from "../runtime/delay.ts";
import { type SqlTransactions, TurnEffects } from "./effects.ts";
import type { SqliteDatabase } from "./sqlite_database.ts";
import { Fence } from "./sqlite_fence.ts";
import { guardDatabase, transactionLost } from "./sqlite_guard.ts";

/** Options of {@linkcode sqliteTransactions}. */
export interface SqliteOptions {
  /** How long to wait while another connection writes, before answering 503. Default 5 s. */
  busyTimeout?: number;
}

const ACTION = "use SQLite for transactions";
const SQLITE_BUSY = 5;
const SYNCHRONOUS_FULL = 2;
const MAX_RETRY_DELAY_MS = 16;

function isBusy(error: unknown): boolean {
  // The low byte of an extended result code is its primary code.
  return ((error as { errcode: number }).errcode & 0xff) === SQLITE_BUSY;
}

function pragma(db: SqliteDatabase, text: string): unknown {
  return Object.values(db.prepare(`PRAGMA ${text}`).get() as object)[0];
}

/** The switch upgrades a read lock, and there SQLite fails at once instead of waiting. */
function switchToWal(db: SqliteDatabase, busyTimeout: number): unknown {
  for (const deadline = performance.now() + busyTimeout;;) {
    try {
      return pragma(db, "main.journal_mode = WAL");
    } catch (error) {
      if (!isBusy(error) || performance.now() >= deadline) throw error;
      db.exec("BEGIN IMMEDIATE; ROLLBACK");
    }
  }
}

function makeDurable(db: SqliteDatabase, busyTimeout: number): void {
  // No client is waiting yet, so SQLite may block: here, and in the rest of the start-up.
  db.exec(`PRAGMA busy_timeout = ${Math.ceil(Math.min(busyTimeout, MAX_DELAY))}`);
  // A database in memory cannot have a WAL, and with no journal at all it could not roll back.
  if (switchToWal(db, busyTimeout) === "off") db.exec("PRAGMA main.journal_mode = MEMORY");
  if (Number(pragma(db, "main.synchronous")) < SYNCHRONOUS_FULL) {
    db.exec("PRAGMA main.synchronous = FULL");
  }
  // On macOS, a plain fsync leaves the data in the drive's cache.
  db.exec("PRAGMA fullfsync = ON");
}

/** Calls `attempt` until it finds the database free, and lets the event loop run in between. */
async function retryWhileBusy(attempt: () => boolean, timeout: number): Promise<void> {
  const deadline = performance.now() + timeout;
  for (let delay = 1; performance.now() < deadline; delay *= 2) {
    await new Promise((resolve) => setTimeout(resolve, Math.min(delay, MAX_RETRY_DELAY_MS)));
    if (attempt()) return;
  }
  throw new Error(
    "Cannot write to SQLite: another transaction, or an unfinished iterate(), " +
      `kept the database locked for ${timeout} ms`,
  );
}

function runUnlessBusy(statement: { get(): unknown }): boolean {
  try {
    statement.get();
    return true;
  } catch (error) {
    if (isBusy(error)) return false;
    throw error;
  }
}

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
