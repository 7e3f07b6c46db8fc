// A server's own context, and the one lane in which turns are taken on it.
import type { Home } from "../routing/home.ts";
import { quote } from "../runtime/check.ts";
import { logError } from "../runtime/log.ts";
import { CommitGate } from "../turns/commit_gate.ts";
import { Lane } from "../turns/lane.ts";
import { PlainKeeper } from "../turns/plain_keeper.ts";
import type { Transactions } from "../turns/transactions.ts";
import type { Settings } from "./options.ts";

export class ServerHome implements Home {
  readonly exclusive = false;
  readonly lane: Lane;
  readonly #context: unknown;
  readonly #transactions: Transactions | null;

  constructor(context: unknown, settings: Settings) {
    const { transactions, turnTimeout, queueTimeout } = settings;
    this.#context = context;
    this.#transactions = transactions;
    const keeper = transactions === null
      ? new PlainKeeper(context)
      : new CommitGate(context, transactions, turnTimeout + queueTimeout);
    this.lane = new Lane(keeper, settings);
  }

  laneFor(): Lane {
    return this.lane;
  }

  /** With transactions of its own it stays itself. Otherwise it is only a group. */
  mountedAt(prefix: string, host: Home | null): Home | null {
    const server = host instanceof ServerHome ? host : null;
    const shared = server !== null && server.#transactions === this.#transactions;
    if (host === null || (this.#transactions !== null && !shared)) return this;
    if (server === null || server.#context !== this.#context) {
      logError(
        `the Server that is mounted at ${quote(prefix)} runs on its host's context, not on its ` +
          "own. To keep its own, mount its fetch; otherwise make it a Group",
      );
    }
    return null;
  }

  start(): void {
    this.lane.retain();
  }

  stop(): void {
    this.lane.release();
  }

  idle(): Promise<void> {
    return this.lane.idle();
  }
}
