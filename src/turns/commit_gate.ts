// Stands between turns and their responses when there are transactions: turns that are ready
// together share one commit, and none of them is answered before it.
import { HttpError, unavailable } from "../message/http_error.ts";
import { logError } from "../message/log.ts";
import type { Job } from "./job.ts";
import type { Transactions } from "./transactions.ts";

/** A batch takes no further turn past either bound, so that its first answer is not held long. */
const MAX_BATCH_TURNS = 256;
const MAX_BATCH_MS = 20;

/** What the gate needs of the queue. */
export interface TurnSource {
  /** The job that has waited longest, or null. */
  take(): Job | null;
  /** Runs a job as the current turn, and gives whether to keep it; null if it timed out. */
  execute(job: Job): boolean | Promise<boolean | null>;
}

const NO_EFFECTS: readonly (() => unknown)[] = [];

function runEffect(effect: () => unknown): void {
  (async () => await effect())().catch((error) => logError("afterCommit failed:", error));
}

export class CommitGate {
  readonly #transactions: Transactions;
  readonly #patience: number;
  /** The jobs that are still owed an answer, in order, each with its effects. */
  readonly #held = new Map<Job, readonly (() => unknown)[]>();
  #abandoned = false;

  /** `patience` is how long a stuck turn or database may hold the answers of a batch. */
  constructor(transactions: Transactions, patience: number) {
    this.#transactions = transactions;
    this.#patience = Math.min(patience, 2 ** 31 - 1);
  }

  /** Runs one batch, from `begin` to its answers. It never rejects. */
  async runBatch(source: TurnSource): Promise<void> {
    let timer;
    try {
      await this.#transactions.begin();
      this.#abandoned = false;
      timer = setTimeout(() => this.#abandon(), this.#patience);
      await this.#fill(source);
      if (this.#abandoned) throw new Error("a turn or the database took too long");
      await this.#transactions.commit();
    } catch (error) {
      logError("a transaction failed, and its requests get 503:", error);
      // Without a transaction, the jobs that would have been its batch fail in its place.
      for (let job; timer === undefined && (job = source.take()) !== null;) {
        this.#held.set(job, NO_EFFECTS);
      }
      await this.#rollback();
      this.#failHeld();
    }
    clearTimeout(timer);
    // In turn order, so that a listener added by one turn hears the broadcasts of just the later ones.
    for (const [job, effects] of this.#held) {
      effects.forEach(runEffect);
      job.finish();
    }
    this.#held.clear();
  }

  async #fill(source: TurnSource): Promise<void> {
    const closesAt = performance.now() + MAX_BATCH_MS;
    for (let turns = 0; turns < MAX_BATCH_TURNS && !this.#abandoned; turns++) {
      // One pass of the event loop lets in the requests that have already arrived, and waits for none.
      const job = source.take() ?? await new Promise(setImmediate).then(() => source.take());
      if (job === null) return;
      await this.#runTurn(job, source);
      if (performance.now() >= closesAt) return;
    }
  }

  async #runTurn(job: Job, source: TurnSource): Promise<void> {
    this.#held.set(job, NO_EFFECTS);
    await this.#transactions.savepoint();
    if (this.#abandoned) return;
    // While it runs, the queue's turn timeout answers for the job.
    this.#held.delete(job);
    const keep = await source.execute(job);
    if (keep !== null) this.#held.set(job, NO_EFFECTS);
    if (!keep) return await this.#transactions.rollbackTurn();
    try {
      const effects = await this.#transactions.release();
      if (this.#held.has(job)) this.#held.set(job, effects);
    } catch (cause) {
      await this.#transactions.rollbackTurn();
      logError(`${job.name} was rolled back, since the database would not keep its turn:`, cause);
      if (this.#held.delete(job)) job.fail(new HttpError(500, "internal server error"), false);
    }
  }

  async #rollback(): Promise<void> {
    try {
      await this.#transactions.rollback();
    } catch (error) {
      logError("a rollback failed:", error);
    }
  }

  #abandon(): void {
    this.#abandoned = true;
    this.#failHeld();
  }

  #failHeld(): void {
    const jobs = [...this.#held.keys()];
    this.#held.clear();
    for (const job of jobs) job.fail(unavailable("the database did not confirm the commit"), false);
  }
}
