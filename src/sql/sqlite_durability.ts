// Setting SQLite up so that a commit is on disk, and waiting for other writers without blocking.
import { MAX_DELAY } from "../runtime/delay.ts";
import type { SqliteDatabase } from "./sqlite_database.ts";

const SQLITE_BUSY = 5;
const SYNCHRONOUS_FULL = 2;
const MAX_RETRY_DELAY_MS = 16;

function isBusy(error: unknown): boolean {
  // The low byte of an extended result code is its primary code.
  return ((error as { errcode: number }).errcode & 0xff) === SQLITE_BUSY;
}

export function pragma(db: SqliteDatabase, text: string): unknown {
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

export function makeDurable(db: SqliteDatabase, busyTimeout: number): void {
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
export async function retryWhileBusy(attempt: () => boolean, timeout: number): Promise<void> {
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

export function runUnlessBusy(statement: { get(): unknown }): boolean {
  try {
    statement.get();
    return true;
  } catch (error) {
    if (isBusy(error)) return false;
    throw error;
  }
}
