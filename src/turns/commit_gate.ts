// Stands between turns and their responses when there are transactions: turns that are ready
// together share one commit, and none of them is answered before it.
import { HttpError, unavailable } from "../http/http_error.ts";
import { endOfPass, MAX_DELAY } from "../runtime/delay.ts";
import { logError } from "../runtime/log.ts";
import { isThenable } from "../runtime/soon.ts";
import type { Job } from "./job.ts";
import { OutageLog } from "./outage_log.ts";
import type { Transactions } from "./transactions.ts";

/** A batch takes no further turn past either bound, so that its first answer is not held long. */
const MAX_BATCH_TURNS = 256;
const MAX_BATCH_MS = 20;

const notSaved = () => unavailable("the database is unavailable, and the turn was not saved");
/** The commit may have happened, so no `Retry-After` invites the client to repeat the request. */
const notConfirmed = () => new HttpError(503, "the database did not confirm the commit");

/** What the gate needs of the queue. */
export interface TurnSource {
  /** The job that has waited longest, or null. */
  take(): Job | null;
  /** Runs a job as the current turn, and gives whether to keep it; null if it timed out. */
  execute(job: Job): boolean | Promise<boolean | null>;
}

/** A turn of the open batch. */
interface Held {
  readonly job: Job;
  /** Whether the gate has still to give the job its `finish` or `fail`. */
  owed: boolean;
  effects: readonly (() => unknown)[] | null;
}

/** The latest batch on each database, which two servers that share it must not interleave. */
const latestBatch = new WeakMap<Transactions, Promise<void>>();

function runEffect(effect: () => unknown): void {
  (async () => await effect())().catch((error) => logError("afterCommit failed:", error));
}

export class CommitGate {
  readonly #transactions: Transactions;
  readonly #patience: number;
  readonly #log = new OutageLog();

  /** `patience` is how long a stuck turn or database may hold the answers of a batch. */
  constructor(transactions: Transactions, patience: number) {
    this.#transactions = transactions;
    this.#patience = Math.min(patience, MAX_DELAY);
  }

  /** Runs one batch, from `begin` to its answers. It never rejects. */
  runBatch(source: TurnSource): Promise<void> {
    const batch = new Batch(this.#transactions, source, this.#log);
    const previous = latestBatch.get(this.#transactions) ?? Promise.resolve();
    const done = previous.then(() => batch.run(this.#patience));
    latestBatch.set(this.#transactions, done);
    return done;
  }
}

class Batch {
  readonly #transactions: Transactions;
  readonly #source: TurnSource;
  readonly #log: OutageLog;
  readonly #turns: Held[] = [];
  #failure = notSaved;
  #abandoned = false;

  constructor(transactions: Transactions, source: TurnSource, log: OutageLog) {
    this.#transactions = transactions;
    this.#source = source;
    this.#log = log;
  }

  async run(patience: number): Promise<void> {
    try {
      await this.#transactions.begin();
    } catch (error) {
      // The jobs that would have been the batch fail in its place.
      for (let job; (job = this.#source.take()) !== null;) this.#hold(job);
      return await this.#fail(error);
    }
    const timer = setTimeout(() => this.#abandon(), patience);
    try {
      const full = await this.#fill();
      if (this.#abandoned) throw new Error(`a turn or the database took over ${patience} ms`);
      this.#failure = notConfirmed;
      await this.#transactions.commit();
      this.#log.committed();
      this.#answer();
      // A synchronous database would otherwise work through a long queue with no socket served.
      if (full) await endOfPass();
    } catch (error) {
      await this.#fail(error);
    } finally {
      clearTimeout(timer);
    }
  }

  /** Runs turns, and gives whether a bound stopped it. */
  async #fill(): Promise<boolean> {
    const closesAt = performance.now() + MAX_BATCH_MS;
    while (!this.#abandoned) {
      let job = this.#source.take();
      if (job === null) {
        // One pass lets in the requests that have already arrived, and waits for none.
        await endOfPass();
        if (this.#abandoned || (job = this.#source.take()) === null) break;
      }
      await this.#runTurn(this.#hold(job));
      if (this.#turns.length >= MAX_BATCH_TURNS || performance.now() >= closesAt) return true;
    }
    return false;
  }

  #hold(job: Job): Held {
    const turn = { job, owed: true, effects: null };
    this.#turns.push(turn);
    return turn;
  }

  /** It awaits only what is asynchronous, which on SQLite is usually nothing. */
  async #runTurn(turn: Held): Promise<void> {
    const transactions = this.#transactions;
    const started = transactions.savepoint();
    if (isThenable(started)) await started;
    if (this.#abandoned) return;
    // While it runs, the queue's turn timeout answers for the job.
    turn.owed = false;
    const result = this.#source.execute(turn.job);
    const keep = typeof result === "boolean" ? result : await result;
    turn.owed = keep !== null;
    if (!keep) return await transactions.rollbackTurn();
    try {
      const effects = transactions.release();
      turn.effects = Array.isArray(effects) ? effects : await effects;
    } catch (cause) {
      await transactions.rollbackTurn();
      logError(`${turn.job.name} was rolled back, since the database would not keep it:`, cause);
      if (turn.owed) turn.job.fail(new HttpError(500, "internal server error"), false);
      turn.owed = false;
    }
  }

  /** In turn order, so that a listener added by one turn hears the broadcasts of just the later ones. */
  #answer(): void {
    for (const { job, owed, effects } of this.#turns) {
      // A commit that came too late for its clients has still happened.
      effects?.forEach(runEffect);
      if (owed) job.finish();
    }
    this.#turns.length = 0;
  }

  async #fail(error: unknown): Promise<void> {
    this.#log.failed(error);
    // First, since a database that has just failed may be slow to roll back.
    this.#abandon();
    try {
      await this.#transactions.rollback();
    } catch (error) {
      this.#log.rollbackFailed(error);
    }
  }

  #abandon(): void {
    this.#abandoned = true;
    for (const turn of this.#turns) {
      if (turn.owed) turn.job.fail(this.#failure(), false);
      turn.owed = false;
    }
  }
}
