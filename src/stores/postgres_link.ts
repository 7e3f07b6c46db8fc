// A replica, as PostgreSQL knows it: one connection, which holds an advisory lock as its sign of
// life and also carries every commit. Others take its cells only once that lock is free, and by
// then the connection can commit nothing more. A process that reconnects is a new replica.
import { causeOf, fromServer, type Notification } from "./postgres_borrow.ts";
import type { Connection } from "./postgres_connect.ts";
import type { Row } from "./rows.ts";

export class Link {
  readonly id: number;
  readonly pid: number;
  readonly space: number;
  /** The store's channel for events. A replica's own has `_` and its id added. */
  readonly channel: string;
  /** True only on the connection that holds the lock, whatever a proxy does in between. */
  readonly fence: string;
  onNotification: (message: Notification) => void = () => {};
  onEnd: (reason: Error) => void = () => {};
  readonly #connection: Connection;
  #ended: Error | null = null;

  /** Closes the connection if it fails. */
  static async join(connection: Connection, timeout: number): Promise<Link> {
    using stack = new DisposableStack();
    const { query, space } = stack.use(connection);
    // The row is seen only once the lock is held, so it is never taken for a dead replica's.
    const [{ id }] = await query(`INSERT INTO amoeba_replicas (pid, expires)
      VALUES (pg_backend_pid(), clock_timestamp() + interval '${timeout} ms')
      RETURNING id, pg_advisory_lock(${space}, id)`);
    const link = new Link(connection, Number(id));
    await query(`LISTEN ${link.channel}; LISTEN ${link.channel}_${link.id};
      SET amoeba.replica = '${link.id} ${link.pid}'; SET idle_session_timeout = ${timeout}`);
    // While a statement is under way, the timer that bounds it keeps the process alive.
    connection.client.unref?.();
    stack.move();
    return link;
  }

  private constructor(connection: Connection, id: number) {
    const { client, pid, space } = this.#connection = connection;
    this.id = id;
    this.pid = pid;
    this.space = space;
    this.channel = `amoeba_${space >>> 0}`;
    this.fence =
      `coalesce(current_setting('amoeba.replica', true) = '${id} ' || pg_backend_pid(), false)`;
    client.on("error", (error) => this.end(error));
    client.on("notification", (message) => this.#ended ?? this.onNotification(message));
  }

  /** Why the link is over, or null while it lasts. */
  get ended(): Error | null {
    return this.#ended;
  }

  /** If this rejects and the link has not ended, the statement had no effect. */
  async query(text: string, values?: unknown[], label?: string): Promise<Row[]> {
    const { query } = this.#connection;
    if (this.#ended !== null) throw this.#ended;
    try {
      const rows = await query(text, values, label);
      if (this.#ended === null) return rows;
    } catch (error) {
      // An error that ends the server's process may come after the commit. Their severity is in
      // the server's language, so see whether it still answers.
      if (fromServer(error) && await query("SELECT").then(() => true, () => false)) throw error;
      this.end(error);
    }
    throw this.#ended;
  }

  /** Ends the link, since a statement has found that `fence` does not hold. */
  fenced(): Error {
    return this.end(
      new Error("its session is gone, or a pooler shares it; PgBouncer needs pool_mode = session"),
    );
  }

  end(cause: unknown): Error {
    if (this.#ended !== null) return this.#ended;
    this.#ended = new Error(`Cannot use the connection to PostgreSQL: ${causeOf(cause)}`, {
      cause,
    });
    this.#connection.client.ref?.();
    this.#connection[Symbol.dispose]();
    this.onEnd(this.#ended);
    return this.#ended;
  }
}
