// Runs one timer. An ordinary one leaves the store in the commit of its own turn, so it takes effect
// once. A concurrent one stays there while it runs, put off a little at a time, so that it is due
// again soon after its process has died.
import { HttpError, keepsWrites } from "../http/http_error.ts";
import { quote } from "../runtime/check.ts";
import { MAX_DELAY } from "../runtime/delay.ts";
import { logError } from "../runtime/log.ts";
import type { StoredTimer } from "../stores/store.ts";
import { askForTurn } from "../turns/ask.ts";
import { View } from "./cell.ts";
import type { Draft } from "./draft.ts";
import type { Kind } from "./kind.ts";
import { describeCell } from "./names.ts";

const LEASE_MS = 5000;
const FIRST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 600_000;

/** What a timer's handler is told. */
export interface TimerInfo {
  /** The key of its cell. */
  readonly key: string;
  /** The id that `schedule` gave. */
  readonly id: string;
  /** 1 the first time, and one more each time that it is tried again. */
  readonly attempt: number;
}

export interface Handler {
  readonly concurrent: boolean;
  /** `first` is the cell, or a way to ask for it. */
  readonly run: (first: unknown, data: unknown, info: TimerInfo) => unknown;
}

export function pauseAfter(failures: number): number {
  return Math.min(FIRST_PAUSE_MS * 2 ** (failures - 1), LONGEST_PAUSE_MS);
}

/** A timer, as a turn found it due. */
interface Attempt extends TimerInfo {
  readonly timer: StoredTimer;
}

export class Firing {
  readonly #kind: Kind;
  readonly #handlers: ReadonlyMap<string, Handler>;
  /** The concurrent timers that are running, by token. */
  readonly #running = new Map<string, { done: Promise<void>; abandon: () => void }>();

  constructor(kind: Kind, handlers: ReadonlyMap<string, Handler>) {
    this.#kind = kind;
    this.#handlers = handlers;
  }

  /** Runs the timer if it is still due. Gives false if the store still has it as it was. */
  async fire(key: string, id: string, onStart: () => void): Promise<boolean> {
    const { store, timers } = this.#kind;
    let attempt = null as Attempt | null, concurrent = null as (() => unknown) | null;
    try {
      const result = await this.#turn(key, id, async (cell) => {
        onStart();
        const draft = View.draftOf(cell), timer = await draft.timer(id);
        if (timer === null || timer.due > store.now()) return;
        const lease = { ...timer, due: store.now() + LEASE_MS };
        if (this.#running.has(timer.token)) return timers.set(draft, id, lease);
        const info = { key, id, attempt: timer.attempts + 1 };
        attempt = { ...info, timer };
        timers.checkHandled(`run ${quote(timer.name)}`, timer.name);
        const handler = this.#handlers.get(timer.name)!, { run } = handler;
        const data = timer.data === null ? null : draft.valueOf(timer.data, id);
        timers.set(draft, id, handler.concurrent ? { ...lease, attempts: info.attempt } : null);
        if (!handler.concurrent) return await run(cell, data, info);
        concurrent = () => run((work: never) => this.#turn(key, id, work), data, info);
      });
      if (result instanceof HttpError) throw result;
    } catch (error) {
      // Its removal is among the writes that were kept.
      if (keepsWrites(error)) {
        logError(`${this.#describe(key, id)} failed with keepWrites, so it is over:`, error);
        return true;
      }
      if (attempt !== null) return await this.#retry(attempt, error);
      // An outage of the store, or a later version's state, is in the log already.
      if (!(error instanceof HttpError)) {
        logError(`${this.#describe(key, id)} could not start, and will be tried again:`, error);
      }
      return false;
    }
    if (concurrent !== null) this.#runBeside(attempt!, concurrent);
    return true;
  }

  #runBeside(attempt: Attempt, run: () => unknown): void {
    const { token } = attempt.timer;
    const renewal = setInterval(() => this.#putOff(attempt, LEASE_MS), LEASE_MS / 3);
    Deno.unrefTimer(renewal);
    const abandon = () => clearInterval(renewal);
    const done = (async () => {
      try {
        const result = await run();
        if (result instanceof HttpError) throw result;
        abandon();
        await this.#change(attempt, () => null);
      } catch (error) {
        abandon();
        await this.#retry(attempt, error);
      }
      this.#running.delete(token);
    })();
    this.#running.set(token, { done, abandon });
  }

  #retry(attempt: Attempt, error: unknown): Promise<boolean> {
    const pause = pauseAfter(attempt.attempt), cell = { kind: this.#kind.name, key: attempt.key };
    logError(
      `timer ${quote(attempt.timer.name)} of ${describeCell(cell)} failed in attempt ` +
        `${attempt.attempt}, and is tried again in ${pause / 1000} s:`,
      error,
    );
    return this.#putOff(attempt, pause);
  }

  #putOff(attempt: Attempt, delay: number): Promise<boolean> {
    const { timer, attempt: attempts } = attempt;
    return this.#change(
      attempt,
      () => ({ ...timer, attempts, due: this.#kind.store.now() + delay }),
    );
  }

  /** Changes the timer, unless it has been cancelled or replaced. Gives whether the turn counted. */
  #change({ key, id, timer }: Attempt, next: () => StoredTimer | null): Promise<boolean> {
    return this.#turn(key, id, async (cell) => {
      const draft: Draft = View.draftOf(cell);
      if ((await draft.timer(id))?.token === timer.token) this.#kind.timers.set(draft, id, next());
    }).then(() => true, () => false);
  }

  #turn<T>(key: string, id: string, work: (cell: View) => T): Promise<Awaited<T>> {
    const name = this.#describe(key, id);
    return askForTurn({ submit: (job) => this.#kind.submit(key, job) }, work, { name });
  }

  #describe(key: string, id: string): string {
    return `the timer with the id ${quote(id)} of ${describeCell({ kind: this.#kind.name, key })}`;
  }

  /** Waits for the concurrent timers, for as long as a turn may take. The rest will run again. */
  async drain(): Promise<void> {
    if (this.#running.size === 0) return;
    const late = Promise.withResolvers<void>();
    const timer = setTimeout(late.resolve, Math.min(this.#kind.turnTimeout, MAX_DELAY));
    await Promise.race([Promise.all(this.#running.values().map(({ done }) => done)), late.promise]);
    clearTimeout(timer);
    for (const { abandon } of this.#running.values()) abandon();
  }
}
