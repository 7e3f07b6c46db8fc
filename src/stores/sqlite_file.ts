// Opens a store's SQLite file for this process alone, and keeps its hands off any other file.
import type { DatabaseSync } from "node:sqlite";
import { quote } from "../runtime/check.ts";
import { makeDurable, pragma } from "../sql/sqlite_durability.ts";
import { APPLICATION_ID, SCHEMA, VERSION } from "./sqlite_format.ts";

/** How long to wait for another program that writes to the file. */
export const BUSY_TIMEOUT = 5000;
/** A long read by another program makes the WAL grow. Afterwards it is cut back to this. */
const WAL_BYTES = 64 << 20;
const SQLITE_READONLY = 8;

/** The primary result code of an error from SQLite; 0 for any other. */
export function codeOf(error: unknown): number {
  return ((error as { errcode?: number }).errcode ?? 0) & 0xff;
}

export function connect(path: string, readOnly: boolean): DatabaseSync {
  const { DatabaseSync } = process.getBuiltinModule("node:sqlite");
  return new DatabaseSync(path, { readOnly, timeout: BUSY_TIMEOUT });
}

/** Disposing of it closes the database, and then lets another process have it. */
export interface SqliteFile extends Disposable {
  readonly db: DatabaseSync;
  /** Absolute, with no symbolic link. */
  readonly path: string;
}

/** Creates the file on first use. Throws if it is taken, is not ours, or is newer. */
export function openFile(given: string | URL): SqliteFile {
  try {
    using stack = new DisposableStack();
    const path = realPath(given);
    stack.use(lock(`${path}-lock`));
    inspect(path);
    const db = stack.use(connect(path, false));
    if (pragma(db, "user_version") === 0) {
      // No WAL is in use yet, so a new file's own header names its format from the start.
      db.exec(`BEGIN IMMEDIATE; ${SCHEMA} COMMIT`);
    }
    makeDurable(db, BUSY_TIMEOUT);
    db.exec(`PRAGMA busy_timeout = 0; PRAGMA journal_size_limit = ${WAL_BYTES}`);
    const kept = stack.move();
    return { db, path, [Symbol.dispose]: () => kept.dispose() };
  } catch (cause) {
    throw new Error(`Cannot open the store ${quote(String(given))}: ${explain(cause)}`, { cause });
  }
}

function realPath(path: string | URL): string {
  try {
    return Deno.realPathSync(path);
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
    Deno.openSync(path, { write: true, create: true }).close();
    return Deno.realPathSync(path);
  }
}

/**
 * The lock is on a file of its own. On the database it would keep readers out on some systems, and
 * a second store that only looked at the database would drop this process's POSIX locks on it.
 */
function lock(path: string): Disposable {
  for (;;) {
    using stack = new DisposableStack();
    const file = stack.use(Deno.openSync(path, { write: true, create: true }));
    if (!file.tryLockSync(true)) {
      throw new Error(
        "another process, or another store in this one, has it open; " +
          "stop that, share one store, or use postgresStore for several processes",
      );
    }
    // The last holder may have removed the file between the two calls above.
    if (file.statSync().nlink === 0) continue;
    stack.defer(() => {
      if (file.statSync().nlink !== 0) Deno.removeSync(path);
    });
    return stack.move();
  }
}

/** Judges a file without changing it. Merely opening one, SQLite may checkpoint it or add a -wal. */
function inspect(path: string): void {
  // https://sqlite.org/fileformat.html#the_database_header
  const header = new Uint8Array(100);
  {
    using file = Deno.openSync(path, { read: true, write: true });
    if (file.readSync(header) === null) return;
  }
  const fields = new DataView(header.buffer);
  const isSqlite = new TextDecoder().decode(header).startsWith("SQLite format 3\0");
  if (!isSqlite || fields.getInt32(68) !== APPLICATION_ID || fields.getInt32(60) < 1) {
    throw new Error("it is another program's file; give the store a path of its own");
  }
  checkVersion(fields.getInt32(60));

  // After a crash, a newer version's number may be in the -wal alone.
  using reader = connect(path, true);
  try {
    checkVersion(pragma(reader, "user_version") as number);
  } catch (error) {
    // A crash during the very first start leaves a journal, which only a writer can roll back.
    if (codeOf(error) !== SQLITE_READONLY) throw error;
  }
}

function checkVersion(version: number): void {
  if (version <= VERSION) return;
  throw new Error(`it has format ${version}, and this release reads ${VERSION}; upgrade amoeba`);
}

function explain(error: unknown): string {
  const { IsADirectory, NotADirectory, NotCapable, NotFound, PermissionDenied } = Deno.errors;
  if (error instanceof NotFound || error instanceof NotADirectory) {
    return "its folder does not exist; create it";
  }
  if (error instanceof NotCapable) {
    return "Deno needs --allow-read and --allow-write for its folder";
  }
  if (error instanceof IsADirectory) return "it is a folder; name a file in it";
  if (error instanceof PermissionDenied || codeOf(error) === SQLITE_READONLY) {
    return "this user may not write to it or its folder";
  }
  return (error as Error).message;
}
