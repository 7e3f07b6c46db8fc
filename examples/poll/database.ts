// Opens the poll's SQLite file, and keeps its hands off any other.
import { DatabaseSync } from "node:sqlite";
import schema from "./schema.sql" with { type: "text" };

// As set by schema.sql.
const APPLICATION_ID = 0x506f6c6c;
const VERSION = 1;

/** How long to wait for another process that is writing to the same file. */
const BUSY_TIMEOUT = 5000;
const SQLITE_READONLY = 8;

/** Opens the database, and creates it on first use. Throws if the file is not ours, or is newer. */
export function openDatabase(path: string): DatabaseSync {
  let db: DatabaseSync | undefined;
  try {
    inspect(path);
    db = new DatabaseSync(path, { timeout: BUSY_TIMEOUT });
    // No WAL is in use yet, so a new file's own header names its format from the start.
    db.exec("BEGIN IMMEDIATE");
    if (db.prepare("SELECT 1 FROM sqlite_schema").get() === undefined) db.exec(schema);
    checkFormat(pragma(db, "application_id"), pragma(db, "user_version"));
    db.exec("COMMIT");
    return db;
  } catch (cause) {
    db?.close();
    throw new Error(`Cannot use the database ${JSON.stringify(path)}: ${explain(cause)}`, {
      cause,
    });
  }
}

/** Judges a file without changing it. Merely opening one, SQLite may checkpoint it or add a -wal. */
function inspect(path: string): void {
  using file = Deno.openSync(path, { read: true, write: true, create: true });
  // https://sqlite.org/fileformat.html#the_database_header
  const header = new Uint8Array(100);
  if (file.readSync(header) === null) return;
  const fields = new DataView(header.buffer);
  const isSqlite = new TextDecoder().decode(header).startsWith("SQLite format 3\0");
  checkFormat(isSqlite ? fields.getInt32(68) : null, fields.getInt32(60));

  // After a crash, a newer version's number may be in the -wal alone.
  using reader = new DatabaseSync(path, { readOnly: true, timeout: BUSY_TIMEOUT });
  try {
    checkFormat(APPLICATION_ID, pragma(reader, "user_version"));
  } catch (error) {
    // A crash during the very first start leaves a journal, which only a writer can roll back.
    if (codeOf(error) !== SQLITE_READONLY) throw error;
  }
}

function checkFormat(applicationId: number | null, version: number): void {
  if (applicationId !== APPLICATION_ID || version < 1) {
    throw new Error("it is not a poll database; set POLL_DB to another path");
  }
  if (version > VERSION) {
    throw new Error(
      `a newer poll wrote it (format ${version}, and this one reads ${VERSION}); ` +
        "upgrade, or set POLL_DB to another path",
    );
  }
}

function pragma(db: DatabaseSync, name: string): number {
  return db.prepare(`PRAGMA ${name}`).get()![name] as number;
}

/** The primary result code of an error from SQLite; 0 for any other. */
function codeOf(error: unknown): number {
  return ((error as { errcode?: number }).errcode ?? 0) & 0xff;
}

function explain(error: unknown): string {
  const { IsADirectory, NotADirectory, NotCapable, NotFound, PermissionDenied } = Deno.errors;
  if (error instanceof NotFound || error instanceof NotADirectory) {
    return "its folder does not exist; create it, or set POLL_DB to another path";
  }
  if (error instanceof NotCapable) {
    return "Deno needs --allow-read and --allow-write for it, which take no comma in a path";
  }
  if (error instanceof IsADirectory) return "it is a folder; set POLL_DB to a file in it";
  if (error instanceof PermissionDenied || codeOf(error) === SQLITE_READONLY) {
    return "this user may not write to it or its folder; set POLL_DB to another path";
  }
  return (error as Error).message;
}
