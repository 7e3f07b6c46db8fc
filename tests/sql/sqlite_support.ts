import { DatabaseSync } from "node:sqlite";
import { Response } from "../../mod.ts";
import { sqliteTransactions } from "../../src/sql/mod.ts";
import { answerOf, ask, captureLog, testServer } from "../support/serve.ts";
import { stopClock } from "./clock.ts";

/** A server on a database file. `other` is a second connection, which sees only what is committed. */
export function setUp({ before = "", options, serverOptions } = {}) {
  const stack = new DisposableStack();
  const folder = Deno.makeTempDirSync();
  stack.defer(() => Deno.removeSync(folder, { recursive: true }));
  const path = `${folder}/test.db`;
  const db = stack.adopt(new DatabaseSync(path), (db) => db.close());
  db.exec(`CREATE TABLE items (name UNIQUE); ${before}`);
  const early = db.prepare("INSERT INTO items VALUES (?)"), store = db.createTagStore();
  const transactions = sqliteTransactions(db, options);
  const other = stack.adopt(new DatabaseSync(path), (db) => db.close());
  const insert = db.prepare("INSERT INTO items VALUES (?)");
  const server = testServer({}, { transactions, ...serverOptions });
  const add = (name) => void insert.run(name);
  const saved = () => other.prepare("SELECT name FROM items").all().map(({ name }) => name).sort();
  const log = stack.use(captureLog());
  /** Runs handlers as the requests of one batch, and gives their statuses. */
  const batch = async (...handlers) => {
    using _clock = stopClock();
    queue.push(...handlers);
    return await Promise.all(handlers.map(async () => {
      return (await answerOf(ask(server, "POST", "/next")))[0];
    }));
  };
  const queue = [];
  server.route("POST", "/next", async () => (await queue.shift()(), Response.noContent()));
  const parts = { path, db, other, early, store, transactions, server, add, saved, log, batch };
  return Object.assign(stack, parts);
}

export function fail(error = new Error("boom")) {
  throw error;
}

export function swallow(fn) {
  try {
    fn();
  } catch (error) {
    return error;
  }
}
