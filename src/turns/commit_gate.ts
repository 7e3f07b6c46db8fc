// Keeps a context whose turns are transactions: turns that are ready together share one commit, and
// none of them is answered before it.
import { HttpError, unavailable } from "../http/http_error.ts";
import { endOfPass, MAX_DELAY } from "../runtime/delay.ts";
import { logError } from "../runtime/log.ts";
import { isThenable, type Soon } from "../runtime/soon.ts";
import type { Keeper, Lane } from "./lane.ts";
import { OutageLog } from "./outage_log.ts";
import type { Transactions } from "./transactions.ts";
import type { Turn } from "./turn.ts";

/** A batch takes no further turn past either bound, so that its first answer is not held long. */
const MAX_BATCH_TURNS = 256;
const MAX_BATCH_MS = 20;

const notSaved = () => unavailable("the database is unavailable, and the turn was not saved");
/** The commit may have happened, so no `Retry-After` invites the client to repeat the request. */
const notConfirmed = () => new HttpError(503, "the database did not confirm the commit");

/** The latest batch on each database, which two lanes that share it must not interleave. */
const latestBatch = new WeakMap<Transactions, Promise<void>>();

export class CommitGate implements Keeper {
  readonly name = "the server";
  readonly commits = true;
  readonly preempts = false;
  readonly log = new OutageLog();

  /** `patience` is how long a stuck turn or database may hold the answers of a batch. */
  constructor(
    readonly context: unknown,
    readonly transactions: Transactions,
    readonly patience: number,
  ) {}

  async drive(lane: Lane): Promise<void> {
    while (lane.hasWork) {
      const previous = latestBatch.get(this.transactions) ?? Promise.resolve();
      const done = previous.then(() => new Batch(this, lane).run());
      latestBatch.set(this.transactions, done);
      await done;
    }
    lane.rest();
  }
}

class Batch {
  readonly #gate: CommitGate;
  readonly #lane: Lane;
  readonly #turns: Turn[] = [];
  #failure = notSaved;
  #abandoned = false;

  constructor(gate: CommitGate, lane: Lane) {
    this.#gate = gate;
    this.#lane = lane;
  }

  /** From `begin` to the answers. It never rejects. */
  async run(): Promise<void> {
    const { transactions, patience, log } = this.#gate;
    try {
      await transactions.begin();
    } catch (error) {
      // The turns that would have been the batch fail in its place.
      for (let turn; (turn = this.#lane.take()) !== null;) this.#turns.push(turn);
      return await this.#fail(error);
    }
    const timer = setTimeout(() => this.#abandon(), Math.min(patience, MAX_DELAY));
    try {
      const full = await this.#fill();
      if (this.#abandoned) throw new Error(`a turn or the database took over ${patience} ms`);
      this.#failure = notConfirmed;
      await transactions.commit();
      log.committed();
      // In turn order, so that a listener added by one turn hears the events of just the later ones.
      for (const turn of this.#turns.splice(0)) turn.finish();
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
    const limit = this.#gate.transactions.batchLimit ?? MAX_BATCH_TURNS;
    while (!this.#abandoned) {
      let turn = this.#lane.take();
      if (turn === null) {
        // One pass lets in the requests that have already arrived, and waits for none.
        await endOfPass();
        if (this.#abandoned || (turn = this.#lane.take()) === null) break;
      }
      this.#turns.push(turn);
      await this.#runTurn(turn);
      if (this.#turns.length >= limit || performance.now() >= closesAt) return true;
    }
    return false;
  }

  /** It awaits only what is asynchronous, which on SQLite is usually nothing. */
  async #runTurn(turn: Turn): Promise<void> {
    const { transactions } = this.#gate;
    const ended = turn.enter(this.#start, turn);
    if (ended !== undefined) await ended;
    if (turn.state === "waiting") return;
    if (turn.state !== "kept") return await transactions.rollbackTurn();
    try {
      const released = transactions.release();
      const effects = Array.isArray(released) ? released : await released;
      if (effects?.length > 0) turn.effects = [...turn.effects ?? [], ...effects];
    } catch (cause) {
      await transactions.rollbackTurn();
      logError(`${turn.job.name} was rolled back, since the database would not keep it:`, cause);
      turn.undo(new HttpError(500, "internal server error"));
    }
  }

  /** Entering a turn is a twentieth of a short write's cost, so it is done once for both steps. */
  readonly #start = (turn: Turn): Soon<void> => {
    const started = this.#gate.transactions.savepoint();
    if (!isThenable(started)) return this.#execute(turn);
    return Promise.resolve(started).then(this.#execute.bind(this, turn));
  };

  #execute(turn: Turn): Soon<void> {
    let onEnd = () => {};
    if (this.#abandoned || this.#lane.execute(turn, this.#gate.context, () => onEnd())) return;
    return new Promise((resolve) => onEnd = resolve);
  }

  async #fail(error: unknown): Promise<void> {
    const { transactions, log } = this.#gate;
    log.failed(error);
    // First, since a database that has just failed may be slow to roll back.
    for (const turn of this.#turns) turn.undo(this.#failure());
    try {
      await transactions.rollback();
    } catch (error) {
      log.rollbackFailed(error);
    }
  }

  #abandon(): void {
    this.#abandoned = true;
    // The lane's timeout answers for a turn that is running.
    for (const turn of this.#turns) if (turn.state !== "running") turn.fail(this.#failure());
  }
}
