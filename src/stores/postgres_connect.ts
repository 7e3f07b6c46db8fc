// Makes sure that cells are safe on a connection, and sets it up.
import type { PostgresPool } from "../sql/postgres_pool.ts";
import { borrow, type Borrowed, causeOf } from "./postgres_borrow.ts";
import { openTables } from "./postgres_format.ts";
import { isShared } from "./postgres_pooler.ts";
import type { Row } from "./rows.ts";

export interface Connection extends Borrowed {
  /** The server process at the other end. */
  readonly pid: number;
  /** What `openTables` gave. */
  readonly space: number;
}

function settings(timeout: number): string {
  // Every statement finds its rows by an index, however stale the statistics of a new table are.
  return `SET default_transaction_isolation = 'read committed';
    SET statement_timeout = ${timeout};
    SET lock_timeout = ${Math.ceil(timeout / 4)};
    SET idle_session_timeout = 0;
    SET idle_in_transaction_session_timeout = 0;
    SET enable_seqscan = off; SET enable_hashjoin = off; SET enable_mergejoin = off;
    SET jit = off; SET max_parallel_workers_per_gather = 0;
    SELECT set_config('synchronous_commit', 'on', false)
      WHERE current_setting('synchronous_commit') = 'off'`;
}

function checkServer({ version, encoding, standby }: Row): void {
  if (Number(version) < 140_000) throw new Error("it is too old; use version 14 or later");
  if (standby) throw new Error("it is a standby; connect to the primary");
  if (encoding !== "UTF8") {
    throw new Error(`the database's encoding is ${encoding}; create one with ENCODING 'UTF8'`);
  }
}

export async function connect(pool: PostgresPool, timeout: number): Promise<Connection> {
  try {
    using stack = new DisposableStack();
    const borrowed = stack.use(await borrow(pool, timeout));
    const { client, query } = borrowed;
    const [server] = await query(`SELECT pg_backend_pid() AS pid,
      current_setting('server_version_num') AS version,
      current_setting('server_encoding') AS encoding, pg_is_in_recovery() AS standby`);
    checkServer(server);
    const pid = Number(server.pid);
    if (client.processID !== pid && await isShared(pool, borrowed, pid)) {
      throw new Error(
        "a pooler shares its connections between clients; " +
          "connect directly, or set PgBouncer's pool_mode to session",
      );
    }
    await query(settings(timeout));
    const space = await openTables(query);
    stack.move();
    return { ...borrowed, pid, space };
  } catch (cause) {
    throw new Error(`Cannot keep cells in PostgreSQL: ${causeOf(cause)}`, { cause });
  }
}
