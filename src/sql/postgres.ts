import { checkNumber, checkOptions, quote } from "../runtime/check.ts";
import { checkBatchLimit } from "./batch_limit.ts";
import { OpenTurn } from "./open_turn.ts";
import { CommitTrap } from "./postgres_commit_trap.ts";
import { type PostgresPool, type PostgresResult, watchPool } from "./postgres_pool.ts";
import { Session } from "./postgres_session.ts";
import {
  beginUnderLock,
  mayHaveImmediateConstraints,
  releaseTurn,
  ROLLBACK_TURN,
} from "./postgres_statements.ts";
import { IN_FAILED_TRANSACTION, PostgresTurn, type Result } from "./postgres_turn.ts";
import { queryIn, turnFinders } from "./postgres_turn_pool.ts";
import type { SqlTransactions } from "./sql_transactions.ts";

/** Options of {@linkcode postgresTransactions}. */
export interface PostgresOptions {
  /** Names the advisory lock. Servers that use one name on one database take turns together. */
  lock: string;
  /**
   * How long a server that holds the lock may stay silent, or run one statement, before PostgreSQL
   * stops it. The others wait twice as long for the lock before they answer 503. Default 10 s.
   */
  timeout?: number;
  /**
   * The most turns that share a transaction, up to 64. With 1, what PostgreSQL ties to a transaction,
   * such as `SET LOCAL` or `now()`, belongs to one turn. Default 32.
   */
  batchLimit?: number;
}

/** A server's `transactions` option, and the way for its handlers to query. */
export interface PostgresTransactions extends SqlTransactions {
  /**
   * Runs a statement in the current turn, and gives its rows; of several, those of the last. What is
   * interpolated is sent as a parameter, never as SQL. `Row` is not checked.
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
/**
 * PostgreSQL keeps this many subtransactions of a session in shared memory. Past it, every snapshot
 * in the cluster has to consult pg_subtrans. Each turn that writes is one, and the default leaves
 * each a savepoint of its own.
 */
const CACHED_SUBTRANSACTIONS = 64;

function readOptions(options: PostgresOptions): Required<PostgresOptions> {
  checkOptions(ACTION, options ?? {}, ["lock", "timeout", "batchLimit"]);
  const lock = options?.lock;
  if (typeof lock !== "string" || lock === "" || lock.includes("\0")) {
    throw new TypeError(
      `Cannot ${ACTION}: name the lock, as in { lock: "booking" }; found ${quote(lock)}`,
    );
  }
  const timeout = checkNumber(ACTION, "timeout", options.timeout ?? 10_000, 1);
  const batchLimit = checkBatchLimit(
    ACTION,
    options.batchLimit ?? CACHED_SUBTRANSACTIONS / 2,
    CACHED_SUBTRANSACTIONS,
    ", the subtransactions that PostgreSQL caches",
  );
  return { lock, timeout, batchLimit };
}

function numbered(parts: TemplateStringsArray): string {
  if (!Array.isArray(parts?.raw)) {
    throw new TypeError(
      "Cannot call sql with parentheses: write sql`SELECT …`, or query(text, values)",
    );
  }
  if (parts.some((part) => part === undefined)) {
    throw new SyntaxError("Cannot read an escape in sql`…`: write each backslash twice");
  }
  return parts.reduce((joined, part, index) => `${joined}$${index}${part}`);
}

/** For several statements, `pg` gives an array of results. It gets the fields of the last. */
function lastOf(result: Result | Result[]): Result {
  if (!Array.isArray(result)) return result;
  const { rows, rowCount, command } = result.at(-1)!;
  return Object.assign(result, { rows, rowCount, command });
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
  const { lock, timeout, batchLimit } = readOptions(options);
  watchPool(ACTION, pool);
  const lockTimeout = 2 * timeout;
  const begin = beginUnderLock(lock, timeout, lockTimeout);
  const patience = timeout + GRACE_MS;

  const open = new OpenTurn();
  let session: Session | null = null;
  let trap: CommitTrap | null = null;
  let turn: PostgresTurn | null = null;
  let release = "";
  const findTurn = () => open.isCurrent ? turn : null;
  const endTurn = () => (turn?.close(), open.close());

  function run<T>(text: string, values: unknown[] | undefined, pick: (last: Result) => unknown) {
    const turn = findTurn();
    const result = queryIn(turn, null, text, values).then((result) => pick(lastOf(result)));
    // A statement that nobody awaits fails its turn, and not the process.
    if (turn !== null) result.catch(() => {});
    return result as Promise<T>;
  }

  const transactions: PostgresTransactions = {
    batchLimit,
    afterCommit: (effect) => open.addEffect(effect),
    sql: (parts, ...values) => run(numbered(parts), values, (result) => result.rows),
    query: (text, values) => run(text, values, (result) => result),

    async begin() {
      session = await Session.open(pool, patience);
      trap = new CommitTrap(session, patience);
      const answer = await session.query(lockTimeout + GRACE_MS, begin);
      release = releaseTurn(mayHaveImmediateConstraints(answer));
    },
    savepoint() {
      turn = new PostgresTurn(trap!.query);
      open.open();
    },
    async release() {
      const halfDone = turn!.holder !== null;
      const held = endTurn();
      if (halfDone) {
        throw new Error(
          "Cannot keep a turn whose transaction() is still open: await it in the turn",
        );
      }
      try {
        if (turn!.queried) await session!.query(patience, release);
      } catch (error) {
        if ((error as { code?: string }).code !== IN_FAILED_TRANSACTION) throw error;
        throw new Error(
          "Cannot keep a turn in which a statement failed: throw an HttpError in its place, " +
            "avoid the error with ON CONFLICT, or roll back to a SAVEPOINT of your own",
          { cause: turn!.spoiltBy },
        );
      }
      return held;
    },
    async rollbackTurn() {
      endTurn();
      if (turn!.queried) await session!.query(patience, ROLLBACK_TURN);
    },
    async commit() {
      await trap!.clear();
      // COMMIT in a transaction that has failed is no error: it rolls back, and says so in its tag.
      const { command } = await session!.query(patience, "COMMIT");
      if (command !== "COMMIT") throw new Error(`Cannot commit: PostgreSQL answered ${command}`);
      session!.giveBack();
      session = trap = turn = null;
    },
    rollback() {
      endTurn();
      session?.destroy(new Error("Cannot run the statement: its transaction was rolled back"));
      session = trap = turn = null;
    },
  };
  turnFinders.set(transactions, findTurn);
  return transactions;
}
