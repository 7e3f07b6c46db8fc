import { controlRefused, findControlStatement } from "./control_statements.ts";
import { outsideTurn } from "./open_turn.ts";
import type { PostgresTransactions } from "./postgres.ts";
import type { PostgresPool } from "./postgres_pool.ts";
import type { PostgresTurn, Result, Statement } from "./postgres_turn.ts";
import { openingsOf, POSTGRES } from "./statements.ts";

/** Gives the turn that the running code belongs to, or null. */
type FindTurn = () => PostgresTurn | null;

/** By what `postgresTransactions` gave. */
export const turnFinders = new WeakMap<object, FindTurn>();

function textOf(statement: Statement, values: unknown): string {
  const text = typeof statement === "string" ? statement : statement?.text;
  if (typeof text !== "string" || !(values === undefined || Array.isArray(values))) {
    throw new TypeError('Cannot query: pass text and an array, as in query("SELECT $1", [1])');
  }
  if (typeof statement === "object" && "submit" in statement) {
    throw new TypeError("Cannot stream a query in a turn: stream it from the pool itself");
  }
  return text;
}

/** Runs a statement for a client of the pool, or with null for code that has none. */
export function queryIn(
  turn: PostgresTurn | null,
  client: object | null,
  statement: Statement,
  values?: unknown[],
): Promise<Result> {
  const text = textOf(statement, values);
  if (turn === null) return Promise.reject(outsideTurn("query"));
  const control = findControlStatement(text, POSTGRES);
  if (control === null) return turn.query(client, statement, values);
  if (client !== null && openingsOf(text, POSTGRES).filter(Boolean).length === 1) {
    if (/^(BEGIN|START)$/.test(control)) return turn.begin(client, /\bread\s+only\b/i.test(text));
    if (!/\b(chain|prepared?)\b/i.test(text)) {
      return turn.end(client, /^(COMMIT|END)$/.test(control) ? "COMMIT" : "ROLLBACK");
    }
  }
  return Promise.reject(controlRefused(control, ". For an ORM, pass it turnPool(db)"));
}

/** Drizzle takes a client for each transaction only from a class with "Pool" in its name. */
class TurnPool {
  readonly options = {};
  readonly #findTurn: FindTurn;

  constructor(findTurn: FindTurn) {
    this.#findTurn = findTurn;
  }

  query(statement: Statement, values?: unknown[]): Promise<Result> {
    return queryIn(this.#findTurn(), null, statement, values);
  }

  connect(): Promise<object> {
    const client = {
      query: (statement: Statement, values?: unknown[]) =>
        queryIn(this.#findTurn(), client, statement, values),
      release: () => void this.#findTurn()?.end(client, "ROLLBACK").catch(() => {}),
    };
    return Promise.resolve(client);
  }

  /** The real pool is the program's to end. */
  end(): Promise<void> {
    return Promise.resolve();
  }
}

/**
 * Gives an ORM, in place of a pool of `pg`, one whose statements run in the current turn. A
 * transaction on one of its clients is a savepoint in the turn. It has `query`, `connect` and `end`,
 * in the forms that return promises. `Pool` is not checked.
 *
 * ```ts
 * import { drizzle } from "drizzle-orm/node-postgres";
 * import pg from "pg";
 * import { postgresTransactions, turnPool } from "@amoeba/amoeba/sql";
 *
 * const transactions = postgresTransactions(new pg.Pool(), { lock: "shop" });
 * const db = drizzle(turnPool<pg.Pool>(transactions));
 * ```
 */
export function turnPool<Pool = PostgresPool>(transactions: PostgresTransactions): Pool {
  const findTurn = turnFinders.get(transactions);
  if (findTurn === undefined) {
    throw new TypeError("Cannot make a pool of turns: pass what postgresTransactions(…) gave");
  }
  return new TurnPool(findTurn) as Pool;
}
