// Borrows a connection from a pool. It is closed and never given back, so that its settings and
// locks reach nobody else.
import type { PostgresClient, PostgresPool } from "../sql/postgres_pool.ts";
import { Session } from "../sql/postgres_session.ts";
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

/** What a pool of npm's `pg` has besides. */
interface Pool extends PostgresPool {
  readonly Client: new (options: unknown) => Client & { connect(): Promise<void>; end(): unknown };
  readonly options?: { readonly max: number };
  readonly totalCount: number;
  readonly idleCount: number;
  readonly waitingCount: number;
}

export interface Notification {
  readonly processId: number;
  readonly channel: string;
  readonly payload: string;
}

export interface Borrowed extends Disposable {
  readonly client: Client;
  readonly query: Query;
}

/** Lets PostgreSQL's own timeouts, which keep the connection and say more, come before ours. */
const GRACE_MS = 1000;

/** Whether PostgreSQL itself sent `error`. */
export function fromServer(error: unknown): error is Error & { code: string } {
  return error instanceof Error && "severity" in error;
}

export function causeOf(error: unknown): string {
  // A host with several addresses fails with an AggregateError, whose own message is empty.
  return (error as Error).message || String((error as { code?: unknown }).code);
}

function isFull(pool: PostgresPool): boolean {
  const { options, totalCount, idleCount, waitingCount } = pool as Pool;
  return totalCount - idleCount + waitingCount >= (options?.max ?? Infinity);
}

/** `pool`, or if that is full, a way to connect beside it, where its hooks do not run. */
export function withRoom(pool: PostgresPool): PostgresPool {
  if (!isFull(pool)) return pool;
  const { Client, options } = pool as Pool;
  return {
    async connect() {
      const client = new Client(options);
      client.on("error", () => {});
      client.release = () => void client.end();
      await client.connect();
      return client;
    },
  };
}

export async function borrow(pool: PostgresPool, timeout: number): Promise<Borrowed> {
  let client!: Client, inLine = isFull(pool);
  const connect = async () => client = await pool.connect().finally(() => inLine = false) as Client;
  const session = await Session.open({ connect }, timeout).catch((cause) => {
    if (!inLine) throw cause;
    const advice =
      "raise its max, or give it a connectionTimeoutMillis if attempts to connect hang";
    throw new Error(`the pool had no free connection for ${timeout} ms; ${advice}`, { cause });
  });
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
