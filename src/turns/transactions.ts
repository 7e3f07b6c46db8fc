/**
 * What the server needs from a database to run each turn as a transaction. `@amoeba/amoeba/sql` has
 * implementations. The server makes one call at a time, in this order:
 *
 * `begin`, then for each turn `savepoint` and `release` or `rollbackTurn`, then `commit`.
 *
 * If `release` throws, `rollbackTurn` follows and that turn alone fails. If anything else throws,
 * `rollback` follows and the whole batch gets a 503.
 */
export interface Transactions {
  /** The most turns that share a transaction. Default 256. */
  readonly batchLimit?: number;
  /** Opens the transaction of a batch of turns. */
  begin(): void | Promise<void>;
  /** Marks the start of a turn. */
  savepoint(): void | Promise<void>;
  /** Keeps the turn's writes, and returns what is to be called once they are committed. */
  release(): readonly (() => unknown)[] | Promise<readonly (() => unknown)[]>;
  /** Undoes the turn's writes. */
  rollbackTurn(): void | Promise<void>;
  /** Makes the batch durable. */
  commit(): void | Promise<void>;
  /** Undoes the batch. It is also called when the database has already done so, or is gone. */
  rollback(): void | Promise<void>;
}
