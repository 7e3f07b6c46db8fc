// Tells whether a pooler lends a connection's server process to others between statements. It must
// be known before anything is set on that process, since the others would inherit the settings.
import type { PostgresPool } from "../sql/postgres_pool.ts";
import { borrow, type Borrowed, causeOf, withRoom } from "./postgres_borrow.ts";

const PROBE_MS = 1000;
const CHANNEL = "amoeba_probe";

async function pidOf({ query }: Borrowed): Promise<number> {
  return Number((await query("SELECT pg_backend_pid() AS pid"))[0].pid);
}

/** Only a client that keeps its server process hears a notification while it is idle. */
async function hears(own: Borrowed, other: Borrowed): Promise<boolean> {
  const payload = crypto.randomUUID(), heard = Promise.withResolvers<boolean>();
  own.client.on("notification", (message) => message.payload === payload && heard.resolve(true));
  await own.query(`LISTEN ${CHANNEL}`);
  await other.query(`NOTIFY ${CHANNEL}, '${payload}'; COMMIT`);
  const timer = setTimeout(heard.resolve, PROBE_MS, false);
  await heard.promise;
  clearTimeout(timer);
  await own.query(`UNLISTEN ${CHANNEL}`);
  return heard.promise;
}

/**
 * `pid` is the process that last answered `own`. It takes a second client to tell. If the pooler has
 * no room for one, the answer is no, and the fence in every commit still holds.
 */
export async function isShared(pool: PostgresPool, own: Borrowed, pid: number): Promise<boolean> {
  using other = await borrow(withRoom(pool), PROBE_MS).catch(() => null);
  if (other === null) return await pidOf(own) !== pid;
  try {
    await other.query("BEGIN");
    if (await pidOf(other) === pid) return true;
  } catch (error) {
    return /statement pooling/.test(causeOf(error)) || await pidOf(own) !== pid;
  }
  // Under load, the same process may answer twice by chance.
  return await pidOf(own) !== pid || !await hears(own, other);
}
