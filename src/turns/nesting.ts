// A turn that awaits another turn of the same queue waits for itself. Where that can be proved, the
// call is refused; where it is only likely, the log says so once.
import { logError } from "../runtime/log.ts";
import type { Job, Resolver } from "./job.ts";

/** A call that waits behind a shorter turn is never examined, and so costs nothing. */
const EXAMINE_MS = 10;
const HINT_MS = 1000;

const FIX = "inside a turn, use the ctx that you were given";

let watches = 0;

/**
 * The names of the async functions that wait, directly or not, for the promise of `resolve`. V8
 * follows that chain for an async stack trace, so one is taken in a reaction that leads to `resolve`
 * and never gets there. The chain ends early at a promise that has several reactions.
 */
function traceWaiters(resolve: Resolver, use: (trace: string) => void): void {
  Promise.resolve().then(() => {
    const limit = Error.stackTraceLimit;
    try {
      Error.stackTraceLimit = Infinity;
      const { stack } = new Error();
      Error.stackTraceLimit = limit;
      use(String(stack));
    } catch {
      // The program has frozen `Error` or taken over its traces, which leaves the hint.
    }
    return new Promise<never>(() => {});
  }).then(resolve);
}

/** Watches the calls that the program makes while a turn runs. */
export class NestingWatch {
  readonly #name = `turn queue ${++watches};`;
  readonly #withdraw: (job: Job) => boolean;
  #calls: Job[] = [];
  #examineAt = Infinity;
  #hintAt = Infinity;
  #hinted = false;
  #marked: Promise<void> | null = null;

  /** `withdraw` takes a job out of the queue, and says whether it was still there. */
  constructor(withdraw: (job: Job) => boolean) {
    this.#withdraw = withdraw;
  }

  /** When `check` is next due. */
  get dueAt(): number {
    return Math.min(this.#examineAt, this.#hintAt);
  }

  add(call: Job, now: number, deadline: number): void {
    this.#calls.push(call);
    this.#examineAt = Math.min(this.#examineAt, now + EXAMINE_MS);
    if (!this.#hinted) this.#hintAt = Math.min(this.#hintAt, now + HINT_MS, deadline);
  }

  endTurn(): void {
    if (this.#calls.length > 0) this.#calls = [];
    this.#examineAt = this.#hintAt = Infinity;
  }

  /** `draining` is the queue's own wait for `holder`. `last` says that the turn has timed out. */
  check(holder: Job, draining: Promise<void>, now: number, last: boolean): void {
    if (this.#examineAt <= now) this.#examine(holder, draining);
    if (this.#hintAt > now && !(last && this.#hintAt < Infinity)) return;
    this.#hinted = true;
    this.#hintAt = Infinity;
    logError(
      `${holder.name} is keeping a call of turn() or server.fetch() waiting. If it awaits that ` +
        `call, it waits for itself: ${FIX}`,
    );
  }

  #examine(holder: Job, draining: Promise<void>): void {
    const name = this.#name;
    // A function of that name now ends every chain that holds up this queue, and no other.
    if (this.#marked !== draining) ({ [name]: async () => await draining })[name]();
    this.#marked = draining;
    this.#examineAt = Infinity;
    for (const call of this.#calls.splice(0)) {
      traceWaiters(call.resolver!, (trace) => {
        if (!trace.includes(name) || !this.#withdraw(call)) return;
        this.#hintAt = Infinity;
        const reason =
          `${holder.name} has the turn and awaits this one, so it would wait for itself`;
        call.fail(new TypeError(`Cannot take a turn: ${reason}; ${FIX}`), false);
      });
    }
  }
}
