import type { Transactions } from "../../mod.ts";
import { quote } from "../runtime/check.ts";

/** What a server's `transactions` option takes, with a way to hold side effects back. */
export interface SqlTransactions extends Transactions {
  /**
   * Calls `effect` once the current turn is committed, just before its response is sent, and never
   * if it is rolled back. It is not awaited, and its errors are logged. Outside a turn this throws.
   */
  afterCommit(effect: () => unknown): void;
}

const NONE: readonly (() => unknown)[] = [];

/** Whether a turn is running, and the effects that it has asked for. */
export class TurnEffects {
  #effects: (() => unknown)[] | null = null;
  inTurn = false;

  add(effect: () => unknown): void {
    if (typeof effect !== "function") {
      throw new TypeError(
        `Cannot call ${quote(effect)} after the commit: pass a function, afterCommit(() => …)`,
      );
    }
    if (!this.inTurn) throw outsideTurn("use afterCommit");
    (this.#effects ??= []).push(effect);
  }

  endTurn(): readonly (() => unknown)[] {
    const effects = this.#effects ?? NONE;
    this.#effects = null;
    this.inTurn = false;
    return effects;
  }
}

export function outsideTurn(action: string): Error {
  return new Error(
    `Cannot ${action} outside a turn: do it in a handler or in server.turn(…), ` +
      "on a server that was given the option { transactions }",
  );
}
