/**
 * Makes every turn a database transaction: a handler's writes are kept whole or not at all, no
 * response leaves before they are on disk, and turns that are ready together share one commit.
 *
 * ```ts
 * import { DatabaseSync } from "node:sqlite";
 * import { Response, Server } from "@amoeba/amoeba";
 * import { sqliteTransactions } from "@amoeba/amoeba/sql";
 *
 * const db = new DatabaseSync("notes.db");
 * const transactions = sqliteTransactions(db);
 * db.exec("CREATE TABLE IF NOT EXISTS notes (text TEXT NOT NULL)");
 *
 * await new Server("127.0.0.1:3000", { db }, { transactions })
 *   .route("POST", "/notes", (ctx, req) => {
 *     ctx.db.prepare("INSERT INTO notes VALUES (?)").run(req.text());
 *     transactions.afterCommit(() => console.log("saved"));
 *     return Response.noContent();
 *   })
 *   .run();
 * ```
 *
 * @module
 */
export type { SqlTransactions } from "./sql_transactions.ts";
export { type SqliteOptions, sqliteTransactions } from "./sqlite.ts";
export type { SqliteDatabase } from "./sqlite_database.ts";
export {
  type PostgresOptions,
  type PostgresTransactions,
  postgresTransactions,
} from "./postgres.ts";
export type { PostgresClient, PostgresPool, PostgresResult } from "./postgres_pool.ts";
export { turnPool } from "./postgres_turn_pool.ts";
