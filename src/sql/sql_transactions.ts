import type { Transactions } from "../../mod.ts";

/** What a server's `transactions` option takes, with a way to hold side effects back. */
export interface SqlTransactions extends Transactions {
  /**
   * Calls `effect` once the current turn is committed, just before its response is sent, and never
   * if it is rolled back. It is not awaited, and its errors are logged. Outside a turn this throws.
   */
  afterCommit(effect: () => unknown): void;
}
