import { checkNumber, checkOptions, quote } from "../runtime/check.ts";
import { controlRefused, findControlStatement } from "./control_statements.ts";
import { outsideTurn, type SqlTransactions, TurnEffects } from "./effects.ts";
import { type PostgresPool, type PostgresResult, watchPool } from "./postgres_pool.ts";
import { Session } from "./postgres_session.ts";
import { beginUnderLock, RELEASE_TURN, ROLLBACK_TURN } from "./postgres_statements.ts";

/** Options of {@linkcode postgresTransactions}. */
export interface PostgresOptions {
  /** Names the advisory lock. Servers that use one name on one database take turns together. */
  lock: string;
  /**
   * How long a server that holds the lock may stay silent, or run one statement, before PostgreSQL
   * stops it. The others wait twice as long for the lock before they answer 503. Default 10 s.
   */
  timeout?: number;
}

/** A server's `transactions` option, and the way for its handlers to query. */
export interface PostgresTransactions extends SqlTransactions {
  /**
   * Runs a statement in the current turn, and gives its rows. What is interpolated is sent as a
   * parameter, never as SQL. `Row` is not checked.
   */
  sql<Row = Record<string, unknown>>(
    text: TemplateStringsArray,
    ...values: unknown[]
  ): Promise<Row[]>;
  /** Runs SQL text in the current turn, with `$1`, `$2`… bound to `values`. */
  query<Row = Record<string, unknown>>(
    text: string,
    values?: unknown[],
  ): Promise<PostgresResult<Row>>;
}

const ACTION = "use PostgreSQL for transactions";
/** Lets PostgreSQL's own timeouts, which keep the connection and say more, come before ours. */
const GRACE_MS = 2000;
const IN_FAILED_TRANSACTION = "25P02";

function readOptions(options: PostgresOptions): Required<PostgresOptions> {
  checkOptions(ACTION, options ?? {}, ["lock", "timeout"]);
  const lock = options?.lock;
  if (typeof lock !== "string" || lock === "" || lock.includes("\0")) {
    throw new TypeError(
      `Cannot ${ACTION}: name the lock, as in { lock: "booking" }; found ${quote(lock)}`,
    );
  }
  return { lock, timeout: checkNumber(ACTION, "timeout", options.timeout ?? 10_000, 1) };
}

/**
 * Makes each turn a transaction on PostgreSQL, under an advisory lock, so that servers on many
 * machines take turns too. It borrows a connection for each batch of turns. The pool stays yours:
 * end it once the server has stopped.
 *
 * ```ts
 * import pg from "pg";
 * import { Json, Response, Server } from "@amoeba/amoeba";
 * import { postgresTransactions } from "@amoeba/amoeba/sql";
 *
 * const pool = new pg.Pool({ connectionString: Deno.env.get("DATABASE_URL") });
 * const db = postgresTransactions(pool, { lock: "notes" });
 *
 * await new Server("127.0.0.1:3000", { db }, { transactions: db })
 *   .route("GET", "/notes/:id", async ({ db }, req) => {
 *     const notes = await db.sql<{ text: string }>`SELECT text FROM notes WHERE id = ${req.params.id}`;
 *     return Response.ok(Json(notes));
 *   })
 *   .run();
 * await pool.end();
 * ```
 */
export function postgresTransactions(
  pool: PostgresPool,
  options: PostgresOptions,
): PostgresTransactions {
  const { lock, timeout } = readOptions(options);
  watchPool(ACTION, pool);
  const lockTimeout = 2 * timeout;
  const begin = beginUnderLock(lock, timeout, lockTimeout);

  const effects = new TurnEffects();
  let session: Session | null = null;
  /** Whether the current turn has run a statement. One that has not needs no round trip. */
  let queried = false;
  /** The error that spoilt the current turn, for the log if its handler kept quiet about it. */
  let spoiltBy: unknown = null;
  const send = (text: string, values?: unknown[]) =>
    session!.query(timeout + GRACE_MS, text, values);

  function run<T>(
    text: string,
    values: unknown[] | undefined,
    pick: (result: PostgresResult<unknown>) => unknown,
  ): Promise<T> {
    if (!effects.inTurn) return Promise.reject(outsideTurn("query"));
    const control = findControlStatement(text);
    if (control !== null) return Promise.reject(controlRefused(control));
    queried = true;
    const result = send(text, values).then(pick);
    result.catch((error) => {
      if (error?.code !== IN_FAILED_TRANSACTION) spoiltBy = error;
    });
    return result as Promise<T>;
  }

  return {
    afterCommit: (effect) => effects.add(effect),
    sql(text, ...values) {
      if (!Array.isArray(text?.raw)) {
        throw new TypeError(
          "Cannot call sql with parentheses: write sql`SELECT …`, or query(text, values)",
        );
      }
      const numbered = text.reduce((joined, part, index) => `${joined}$${index}${part}`);
      return run(numbered, values, (result) => result.rows);
    },
    query(text, values) {
      if (typeof text !== "string" || !(values === undefined || Array.isArray(values))) {
        throw new TypeError('Cannot query: pass text and an array, as in query("SELECT $1", [1])');
      }
      return run(text, values, (result) => result);
    },

    async begin() {
      session = await Session.open(pool, timeout + GRACE_MS);
      await session.query(lockTimeout + GRACE_MS, begin);
    },
    savepoint() {
      queried = false;
      spoiltBy = null;
      effects.inTurn = true;
    },
    async release() {
      const held = effects.endTurn();
      try {
        if (queried) await send(RELEASE_TURN);
      } catch (error) {
        if ((error as { code?: string }).code !== IN_FAILED_TRANSACTION) throw error;
        throw new Error(
          "Cannot keep a turn in which a statement failed: throw an HttpError in its place, " +
            "avoid the error with ON CONFLICT, or roll back to a SAVEPOINT of your own",
          { cause: spoiltBy },
        );
      }
      return held;
    },
    async rollbackTurn() {
      effects.endTurn();
      if (queried) await send(ROLLBACK_TURN);
    },
    async commit() {
      // COMMIT in a transaction that has failed is no error: it rolls back, and says so in its tag.
      const { command } = await send("COMMIT");
      if (command !== "COMMIT") throw new Error(`Cannot commit: PostgreSQL answered ${command}`);
      session!.giveBack();
      session = null;
    },
    rollback() {
      effects.endTurn();
      session?.destroy(new Error("Cannot run the statement: its transaction was rolled back"));
      session = null;
    },
  };
}
