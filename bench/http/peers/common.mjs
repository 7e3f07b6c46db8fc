// What every server of the benchmark is told, and the work that they all share.
import process from "node:process";

export const PORT = Number(process.env.PORT);
/** Whether the api handler also awaits `lookUp`. */
export const ASYNC = process.env.ASYNC === "1";
/** The SQLite file of the durable workload, if this is it. */
export const DATABASE = process.env.DATABASE;

export const KEY = "secret";
export const MEBIBYTE = new Uint8Array(1024 * 1024).fill(0x61);

/** Stands for a cache that is asked asynchronously and answers at once. */
export async function lookUp(id) {
  return await Promise.resolve(id);
}

export async function openDatabase() {
  const { DatabaseSync } = await import("node:sqlite");
  const db = new DatabaseSync(DATABASE);
  db.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL");
  db.exec("CREATE TABLE notes (id INTEGER PRIMARY KEY, text TEXT NOT NULL)");
  return { db, insert: db.prepare("INSERT INTO notes (text) VALUES (?)") };
}
