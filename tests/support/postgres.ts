// Tests against a real PostgreSQL, each on a throwaway cluster.
import pg from "pg";
import { Cluster, findPostgres } from "../../examples/launcher/postgres.ts";
import { findProgram, testUnless } from "./needs.ts";

/** Registers a test that is given a running `Cluster` and the test's context. */
export function testWithPostgres(name, fn, programs = []) {
  const bin = findPostgres();
  const absent = programs.filter((program) => findProgram(program) === null);
  if (bin === null) absent.push("PostgreSQL");
  testUnless(absent.length > 0 && `needs ${absent.join(" and ")}`, name, async (t) => {
    await using cluster = await Cluster.create(bin);
    await fn(cluster, t);
  });
}

/** A pool that is ended, and its sockets closed, when it is disposed of. */
export function openPool(url, options = {}) {
  const pool = new pg.Pool({ connectionString: url, ...options });
  const closed = [];
  pool.on("connect", (client) => closed.push(new Promise((done) => client.once("end", done))));
  pool[Symbol.asyncDispose] = async () => {
    await pool.end();
    await Promise.all(closed);
  };
  return pool;
}

/** The rows of one statement, on a connection of its own. */
export async function rowsOf(url, text) {
  await using pool = openPool(url);
  return (await pool.query(text)).rows;
}
