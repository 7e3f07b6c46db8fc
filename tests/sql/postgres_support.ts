import { postgresTransactions } from "../../src/sql/mod.ts";
import { openPool, rowsOf, testWithPostgres } from "../support/postgres.ts";
import { captureLog, testServer } from "../support/serve.ts";
import { stopClock } from "./clock.ts";

/** A server with a pool of its own. A turn's function is given the `PostgresTransactions`. */
export function replica(url, options = {}, poolOptions = {}) {
  const pool = openPool(url, poolOptions);
  const db = postgresTransactions(pool, { lock: "test", ...options });
  const server = testServer(db, { transactions: db });
  /** How a turn ends: "ok", an HttpError's status, or else a code or message. */
  const outcome = (work) =>
    server.turn(work).then(() => "ok", (error) => error.status ?? error.code ?? error.message);
  const batch = async (...works) => {
    using _clock = stopClock();
    return await Promise.all(works.map(outcome));
  };
  return { pool, db, server, outcome, batch, [Symbol.asyncDispose]: pool[Symbol.asyncDispose] };
}

export const add = (name) => ({ sql }) => sql`INSERT INTO items VALUES (${name})`;
export const quietly = (promise) => promise.catch(() => {});

/** Starts a turn that writes, holds the lock until `finish`, and writes again. */
export async function holdTurn({ outcome }) {
  const started = Promise.withResolvers(), finished = Promise.withResolvers();
  const ended = outcome(async (db) => {
    await add("early")(db);
    started.resolve();
    await finished.promise;
    await add("late")(db);
  });
  await started.promise;
  return { finish: () => (finished.resolve(), ended) };
}

/** Registers tests that share one cluster. Each starts with an empty table, and has `saved()`. */
export function onOneCluster(name, tests) {
  testWithPostgres(name, async (cluster, t) => {
    const { url } = cluster;
    const saved = async () =>
      (await rowsOf(url, "SELECT name FROM items ORDER BY name")).map(({ name }) => name);
    for (const [name, test] of Object.entries(tests)) {
      await rowsOf(
        url,
        "DROP TABLE IF EXISTS items CASCADE; CREATE TABLE items (name text UNIQUE)",
      );
      using log = captureLog();
      await t.step(name, () => test({ cluster, url, saved, log }));
    }
  });
}
