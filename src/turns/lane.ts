// A lane is one queue of turns: one at a time, in order of arrival, across `await`. A synchronous job
// that finds it free runs on the spot, with no promise, timer or clock.
import { HttpError, unavailable } from "../http/http_error.ts";
import { Alarm } from "../runtime/alarm.ts";
import { logError } from "../runtime/log.ts";
import { enableScopes, inScope, scopesEnabled } from "../runtime/scope.ts";
import type { Soon } from "../runtime/soon.ts";
import { stopWatching, watchCall } from "./deadlock.ts";
import type { Tally } from "./tally.ts";
import { currentTurn, type Job, type Place, Turn, type TurnSource } from "./turn.ts";

export interface Timeouts {
  readonly turnTimeout: number;
  readonly queueTimeout: number;
}

/** Has a lane's context, runs its turns, and decides when their outcome stands. */
export interface Keeper {
  /** Names the lane in an error. */
  readonly name: string;
  /** Whether turns are committed, and may be undone. */
  readonly commits: boolean;
  /** Whether a turn that times out loses the lane at once, as it can if its context is a copy. */
  readonly preempts: boolean;
  /**
   * The lane was at rest and now has work. The keeper calls `take` and `execute`, now or later,
   * until there is none, and then `rest`. It sees to it that each turn is answered.
   */
  drive(lane: Lane): void;
  /** The running turns that keep the lane's own waiting, if those can belong to other lanes. */
  blockers?(): readonly Turn[];
}

export class Lane implements Place, TurnSource {
  readonly keeper: Keeper;
  holder: Turn | null = null;
  readonly #timeouts: Timeouts;
  #alarm: Alarm | null = null;
  #busy = false;
  #first: Turn | null = null;
  #last: Turn | null = null;
  /** What the keeper wants called when the holder ends. */
  #onEnd: ((turn: Turn) => void) | null = null;
  #listeners = 0;
  #whenIdle: PromiseWithResolvers<void> | null = null;

  constructor(keeper: Keeper, timeouts: Timeouts) {
    this.keeper = keeper;
    this.#timeouts = timeouts;
    if (keeper.commits) enableScopes();
  }

  get name(): string {
    return this.keeper.name;
  }

  get commits(): boolean {
    return this.keeper.commits;
  }

  /** Whether the keeper is at work. */
  get busy(): boolean {
    return this.#busy;
  }

  /** Whether a turn waits. */
  get hasWork(): boolean {
    return this.#first !== null;
  }

  submit(job: Job): void {
    const turn = new Turn(job, this);
    if (job.resolver !== null) turn.caller = currentTurn();
    if (this.#last === null) this.#first = turn;
    else this.#last.next = turn;
    this.#last = turn;
    if (!this.#busy) {
      this.#busy = true;
      inScope(null, drive, this);
    }
    if (turn.state === "waiting") {
      turn.since = performance.now();
      this.#ringBy(turn.deadline = turn.since + this.#timeouts.queueTimeout);
    }
    if (job.resolver !== null && !turn.answered) watchCall(turn);
  }

  blockers(): readonly Turn[] {
    return this.keeper.blockers?.() ?? (this.holder === null ? [] : [this.holder]);
  }

  /** Adds the waiting turns whose jobs `counts`. */
  count(tally: Tally, counts: (job: Job) => boolean = () => true): void {
    for (let turn = this.#first; turn !== null; turn = turn.next) {
      if (!counts(turn.job)) continue;
      tally.waiting++;
      tally.since = Math.min(tally.since, turn.since);
    }
  }

  /** The turn that has waited longest, or null. It stays in the queue. */
  peek(): Turn | null {
    // No timer fires between turns that never yield to the event loop.
    if (this.#first !== null && this.#first.deadline < Infinity) this.#refuseOverdue();
    return this.#first;
  }

  /** The same, taken out of the queue. */
  take(): Turn | null {
    const turn = this.peek();
    if (turn !== null) this.withdraw(turn);
    return turn;
  }

  withdraw(turn: Turn): void {
    let before = null, other = this.#first;
    for (; other !== turn; other = other.next) {
      if (other === null) return;
      before = other;
    }
    if (before === null) this.#first = turn.next;
    else before.next = turn.next;
    if (turn === this.#last) this.#last = before;
    turn.next = null;
  }

  /**
   * Runs a turn, whose `state` then says whether to keep it. Returns whether it has ended; if not,
   * `onEnd` is called when it does. One that times out is answered by the lane.
   */
  execute(turn: Turn, context: unknown, onEnd: (turn: Turn) => void): boolean {
    this.holder = turn;
    turn.state = "running";
    turn.deadline = Infinity;
    const result = scopesEnabled() ? runInScope(turn, context) : turn.job.run(context, turn);
    if (typeof result === "boolean") this.#end(turn, result);
    else this.#await(turn, result, onEnd);
    return typeof result === "boolean";
  }

  #await(turn: Turn, result: Promise<boolean>, onEnd: (turn: Turn) => void): void {
    this.#onEnd = onEnd;
    this.#ringBy(turn.deadline = performance.now() + this.#timeouts.turnTimeout);
    turn.tail = result.then((keep) => {
      if (!turn.timedOut) this.#end(turn, keep);
      else if (this.keeper.preempts) return;
      onEnd(turn);
    });
  }

  #end(turn: Turn, keep: boolean): void {
    this.holder = this.#onEnd = null;
    turn.state = keep ? "kept" : "undone";
    stopWatching(turn);
  }

  /** The keeper has nothing more to do. */
  rest(): void {
    this.#busy = false;
    if (this.#listeners === 0) this.#alarm?.clear();
    this.#whenIdle?.resolve();
    this.#whenIdle = null;
  }

  /** Resolves once the lane is at rest. */
  idle(): Promise<void> {
    return this.#busy ? (this.#whenIdle ??= Promise.withResolvers()).promise : Promise.resolve();
  }

  /** While a socket listens the process stays up anyway, so the alarm can stay set between turns. */
  retain(): void {
    this.#listeners++;
  }

  release(): void {
    this.#listeners--;
    this.#alarm?.clear();
    this.#setAlarm();
  }

  #ringBy(time: number): void {
    (this.#alarm ??= new Alarm(() => this.#checkDeadlines())).ringBy(time);
  }

  #setAlarm(): void {
    this.#ringBy(Math.min(this.holder?.deadline ?? Infinity, this.#first?.deadline ?? Infinity));
  }

  #checkDeadlines(): void {
    if (this.holder !== null && this.holder.deadline <= performance.now()) {
      this.#timeOut(this.holder);
    }
    this.#refuseOverdue();
    this.#setAlarm();
  }

  #timeOut(turn: Turn): void {
    const { turnTimeout } = this.#timeouts, { preempts } = this.keeper, onEnd = this.#onEnd!;
    turn.timedOut = true;
    this.#end(turn, false);
    const fate = preempts ? "is undone" : "no other turn can start until it returns";
    logError(
      `${turn.job.name} has held its turn for over ${turnTimeout} ms, and ${fate}. ` +
        "Move slow work to Route.concurrent",
    );
    turn.undo(new HttpError(503, `the turn took longer than ${turnTimeout} ms`));
    if (preempts) onEnd(turn);
  }

  #refuseOverdue(): void {
    const now = performance.now();
    for (let turn; (turn = this.#first) !== null && turn.deadline <= now;) {
      this.withdraw(turn);
      turn.undo(unavailable(`no turn came free within ${this.#timeouts.queueTimeout} ms`));
    }
  }
}

function drive(lane: Lane): void {
  lane.keeper.drive(lane);
}

function runInScope(turn: Turn, context: unknown): Soon<boolean> {
  return turn.enter((context) => turn.job.run(context, turn), context);
}
