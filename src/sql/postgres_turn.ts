// One turn's use of its batch's connection. To an ORM the turn looks like a pool, whose clients may
// each open a transaction. Those are savepoints on the one connection, so while one is open the
// statements of the others wait: they would be undone with it.
import type { PostgresResult } from "./postgres_pool.ts";

/** Text, or what `pg` takes in its place. */
export type Statement = string | { readonly text: string };
export type Result = PostgresResult<unknown>;
type Send = (statement: Statement, values?: unknown[]) => Promise<Result>;

export const IN_FAILED_TRANSACTION = "25P02";
/** A transaction that is silent this long while others wait for it is taken to wait for them. */
const STALL_MS = 2000;

interface Waiter {
  readonly start: () => void;
  readonly reject: (error: Error) => void;
}

export class PostgresTurn {
  /** Whether it has run a statement. One that has not needs no round trip. */
  queried = false;
  /** The error that spoilt it, for the log if its handler kept quiet about it. */
  spoiltBy: unknown = null;
  /** The client whose transaction is open. */
  holder: object | null = null;
  readonly #send: Send;
  readonly #waiters: Waiter[] = [];
  #running = 0;
  #stall: ReturnType<typeof setTimeout> | undefined;

  constructor(send: Send) {
    this.#send = send;
  }

  query(client: object | null, statement: Statement, values?: unknown[]): Promise<Result> {
    return this.#whenFree(client, () => this.#run(statement, values));
  }

  /** Turns are serial, so of a transaction's modes only READ ONLY means anything. */
  begin(client: object, readOnly: boolean): Promise<Result> {
    return this.#whenFree(client, async () => {
      if (this.holder === client) return answer("BEGIN");
      this.holder = client;
      try {
        await this.#run(`SAVEPOINT amoeba_inner${readOnly ? "; SET TRANSACTION READ ONLY" : ""}`);
      } catch (error) {
        this.#free();
        throw error;
      }
      return answer("BEGIN");
    });
  }

  /** As PostgreSQL does, it rolls back a transaction in which a statement failed, and says so. */
  async end(client: object, command: "COMMIT" | "ROLLBACK"): Promise<Result> {
    if (this.holder !== client) return answer(command);
    try {
      if (command === "COMMIT") {
        await this.#run("RELEASE amoeba_inner").catch((error) => {
          if (error?.code !== IN_FAILED_TRANSACTION || this.holder !== client) throw error;
          command = "ROLLBACK";
        });
      }
      if (command === "ROLLBACK") await this.#run("ROLLBACK TO amoeba_inner; RELEASE amoeba_inner");
      return answer(command);
    } finally {
      this.#free();
    }
  }

  /** The turn is over, and nothing more of it is sent. */
  close(): void {
    this.holder = null;
    this.#refuseWaiters("its turn has ended. Await it in the turn");
  }

  #run(statement: Statement, values?: unknown[]): Promise<Result> {
    this.queried = true;
    this.#running++;
    this.#watch();
    const result = this.#send(statement, values);
    const settled = () => (this.#running--, this.#watch());
    result.then(settled, (error) => {
      if (error?.code !== IN_FAILED_TRANSACTION) this.spoiltBy = error;
      settled();
    });
    return result;
  }

  #whenFree(client: object | null, work: () => Promise<Result>): Promise<Result> {
    if (this.holder === null || this.holder === client) return work();
    return new Promise((resolve, reject) => {
      const first = this.#waiters.push({ start: () => resolve(work()), reject }) === 1;
      if (first) this.#watch();
    });
  }

  #free(): void {
    this.holder = null;
    while (this.holder === null && this.#waiters.length > 0) this.#waiters.shift()!.start();
    this.#watch();
  }

  #watch(): void {
    clearTimeout(this.#stall);
    if (this.#running > 0 || this.#waiters.length === 0) return;
    const cause = `it waits for a transaction() of its turn that was silent for ${STALL_MS} ms. ` +
      "Inside transaction(), query through the callback's argument";
    this.#stall = setTimeout(() => this.#refuseWaiters(cause), STALL_MS);
  }

  #refuseWaiters(cause: string): void {
    clearTimeout(this.#stall);
    for (const { reject } of this.#waiters.splice(0)) {
      reject(new Error(`Cannot run the statement: ${cause}`));
    }
  }
}

function answer(command: string): Result {
  return { rows: [], rowCount: null, command };
}
