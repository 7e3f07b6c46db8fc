// Borrows a connection, makes sure that cells are safe on it, and sets it up. It is closed and never
// given back, so that its settings and locks reach nobody else.
import type { PostgresClient, PostgresPool } from "../sql/postgres_pool.ts";
import { Session } from "../sql/postgres_session.ts";
import { openTables } from "./postgres_format.ts";
import type { Row } from "./rows.ts";

/**
 * With a `label`, the statement is planned once, which saves a third of a round trip on loopback.
 * That is only for those with no choice of index or join: a plan may be made while a table is empty.
 */
export type Query = (text: string, values?: unknown[], label?: string) => Promise<Row[]>;

/** What a client of npm's `pg` has besides. */
interface Client extends PostgresClient {
  /** As the server named itself at the start. A pooler makes one up. */
  readonly processID?: number;
  on(event: "error", listener: (error: Error) => void): unknown;
  on(event: "notification", listener: (message: Notification) => void): unknown;
  ref?(): void;
  unref?(): void;
}

export interface Notification {
  readonly processId: number;
  readonly channel: string;
  readonly payload: string;
}

export interface Connection extends Disposable {
  readonly client: Client;
  readonly query: Query;
  /** The server process at the other end. */
  readonly pid: number;
  /** What `openTables` gave. */
  readonly space: number;
}

/** Lets PostgreSQL's own timeouts, which keep the connection and say more, come before ours. */
const GRACE_MS = 1000;
const PROBE_MS = 1000;
const PID = "SELECT pg_backend_pid() AS pid";

/** Whether PostgreSQL itself sent `error`. */
export function fromServer(error: unknown): error is Error & { code: string } {
  return error instanceof Error && "severity" in error;
}

export function causeOf(error: unknown): string {
  // A host with several addresses fails with an AggregateError, whose own message is empty.
  return (error as Error).message || String((error as { code?: unknown }).code);
}

async function borrow(pool: PostgresPool, timeout: number) {
  let client!: Client;
  const connect = async () => client = await pool.connect() as Client;
  const session = await Session.open({ connect }, timeout);
  const names = new Map<string, string>();
  const query: Query = async (text, values, label) => {
    if (label && !names.has(text)) names.set(text, `amoeba_${label}_${names.size}`);
    // In place of text, `pg` takes an object that names the statement.
    const statement = label ? { text, name: names.get(text) } as unknown as string : text;
    return (await session.query(timeout + GRACE_MS, statement, values)).rows as Row[];
  };
  const close = () =>
    session.destroy(new Error("Cannot reach PostgreSQL: the connection is closed"));
  return { client, query, [Symbol.dispose]: close };
}

/**
 * Whether a pooler lends our server process to others between statements. If so, a second client
 * that opens a transaction gets that process, or else our next statement gets another. Should this
 * miss, as it may under load, the fence in every commit still holds.
 */
async function isShared(pool: PostgresPool, query: Query, pid: number): Promise<boolean> {
  using other = await borrow(pool, PROBE_MS).catch(() => null);
  try {
    await other?.query("BEGIN");
    if (Number((await other?.query(PID))?.[0].pid) === pid) return true;
  } catch (error) {
    // A pooler in session mode may only have run out of connections.
    if (/statement pooling/.test(causeOf(error))) return true;
  }
  return Number((await query(PID))[0].pid) !== pid;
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
    const [server] = await query(`${PID}, current_setting('server_version_num') AS version,
      current_setting('server_encoding') AS encoding, pg_is_in_recovery() AS standby`);
    checkServer(server);
    const pid = Number(server.pid);
    if (client.processID !== pid && await isShared(pool, query, pid)) {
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
