// A server's own context, and the one lane in which turns are taken on it.
import type { Home } from "../routing/home.ts";
import { quote } from "../runtime/check.ts";
import { logError } from "../runtime/log.ts";
import { CommitGate } from "../turns/commit_gate.ts";
import { Lane } from "../turns/lane.ts";
import { PlainKeeper } from "../turns/plain_keeper.ts";
import type { Tally } from "../turns/tally.ts";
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

  /** With a context and transactions of its own it stays itself. Otherwise it is only a group. */
  mountedAt(prefix: string, host: Home | null): Home | null {
    if (host === null) return this;
    const server = host instanceof ServerHome ? host : null, context = this.#context;
    const sameContext = server !== null && server.#context === context;
    const ownTransactions = this.#transactions !== null &&
      (server === null || server.#transactions !== this.#transactions);
    // Two lanes would each give a turn on the one object.
    if (ownTransactions && !(sameContext && context === Object(context))) return this;
    const name = `the Server that is mounted at ${quote(prefix)}`;
    if (ownTransactions) {
      logError(
        `${name} has its host's context, so it takes its host's turns and is not rolled back ` +
          "by its own transactions; give its transactions to the host",
      );
    } else if (!sameContext) {
      logError(
        `${name} runs on its host's context, not on its own. To keep its own, mount its fetch; ` +
          "otherwise make it a Group",
      );
    }
    return null;
  }

  count(tally: Tally): void {
    const { keeper } = this.lane;
    this.lane.count(tally);
    if (keeper instanceof CommitGate) tally.commits += keeper.log.commits;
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
