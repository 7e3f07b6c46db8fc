// One connection, borrowed for one batch. It runs statements one at a time, and bounds every wait:
// a network that drops packets reports no error for many minutes.
import { MAX_DELAY } from "../runtime/delay.ts";
import type { PostgresClient, PostgresPool, PostgresResult } from "./postgres_pool.ts";

async function within<T>(timeout: number, work: Promise<T>, onLate: (error: Error) => void) {
  const late = Promise.withResolvers<never>();
  const timer = setTimeout(() => {
    const error = new Error(`Cannot reach PostgreSQL: no answer within ${timeout} ms`);
    late.reject(error);
    onLate(error);
  }, Math.min(timeout, MAX_DELAY));
  try {
    return await Promise.race([work, late.promise]);
  } finally {
    clearTimeout(timer);
  }
}

export class Session {
  readonly #client: PostgresClient;
  #previous: Promise<unknown> = Promise.resolve();
  /** Why the connection is no longer ours, or null while it is. */
  #ended: Error | null = null;

  static async open(pool: PostgresPool, timeout: number): Promise<Session> {
    const connecting = pool.connect();
    const giveBack = () => connecting.then((client) => client.release(false)).catch(() => {});
    return new Session(await within(timeout, connecting, giveBack));
  }

  private constructor(client: PostgresClient) {
    this.#client = client;
    client.on?.("error", this.destroy);
  }

  /** Runs `text` after every statement that was asked for before it, awaited or not. */
  query(timeout: number, text: string, values?: unknown[]): Promise<PostgresResult<unknown>> {
    const result = this.#previous.then(() => {
      if (this.#ended !== null) throw this.#ended;
      return within(timeout, this.#client.query(text, values), this.destroy);
    });
    this.#previous = result.catch(() => {});
    return result;
  }

  /** Closes the connection, which rolls back and frees the lock whatever state it is in. */
  readonly destroy = (reason: Error): void => this.#end(reason, true);

  giveBack(): void {
    this.#end(new Error("Cannot run the statement: its transaction is over"), false);
    this.#client.off?.("error", this.destroy);
  }

  #end(reason: Error, destroy: boolean): void {
    if (this.#ended !== null) return;
    this.#ended = reason;
    this.#client.release(destroy);
  }
}
