// Finds the timers that are due, by asking the store, so that those which wait cost no memory.
import { quote } from "../runtime/check.ts";
import { endOfPass } from "../runtime/delay.ts";
import { inScope } from "../runtime/scope.ts";
import type { StoredTimer } from "../stores/store.ts";
import type { Draft } from "./draft.ts";
import { Firing, type Handler, pauseAfter } from "./firing.ts";
import type { Kind } from "./kind.ts";

const PAGE = 256;
/** How many cells may be running their timers. */
const MAX_BUSY = 4096;
/** The longest sleep: other replicas set timers too, and the clock may be set forward. */
const SHARED_POLL_MS = 250;
const POLL_MS = 10_000;
const RETRY_MS = 1000;

export class Timers {
  readonly #kind: Kind;
  readonly #handlers = new Map<string, Handler>();
  readonly #firing: Firing;
  #phase: "new" | "running" | "stopped" | "closed" = "new";
  /** The cells whose due timers have been found, and have not all run. */
  readonly #busy = new Map<string, Promise<void>>();
  /** The cells in which a pause could not be stored, such as one that cannot be read. */
  readonly #resting = new Map<string, { until: number; failures: number }>();
  #polling: Promise<void> | null = null;
  #timer: ReturnType<typeof setTimeout> | undefined;
  /** When to ask the store next. */
  #wakeAt = Infinity;

  constructor(kind: Kind) {
    this.#kind = kind;
    this.#firing = new Firing(kind, this.#handlers);
  }

  add(name: string, handler: Handler): void {
    if (this.#handlers.has(name)) {
      throw new TypeError(`Cannot add timer ${quote(name)}: there is one of that name already`);
    }
    this.#handlers.set(name, handler);
  }

  checkHandled(action: string, name: string): void {
    if (this.#handlers.has(name)) return;
    throw new TypeError(
      `Cannot ${action}: it has no handler; add one with cells.timer(${quote(name)}, …)`,
    );
  }

  /** Puts a timer into a turn's changes, or removes it with null. */
  set(draft: Draft, id: string, timer: StoredTimer | null): void {
    (draft.delta.timers ??= new Map()).set(id, timer);
    if (timer !== null) draft.afterCommit(() => this.#wakeBy(timer.due));
  }

  get running(): boolean {
    return this.#phase === "running";
  }

  startOnce(): void {
    if (this.#phase === "new") this.start();
  }

  start(): void {
    if (this.#phase === "closed") return;
    this.#phase = "running";
    this.#wakeBy(0);
  }

  /** Starts no more, and resolves once those under way have ended. */
  async stop(): Promise<void> {
    if (this.#phase !== "closed") this.#phase = "stopped";
    clearTimeout(this.#timer);
    this.#wakeAt = Infinity;
    await this.#polling;
    await Promise.all(this.#busy.values());
    await this.#firing.drain();
  }

  close(): Promise<void> {
    this.#phase = "closed";
    return this.stop();
  }

  #wakeBy(time: number): void {
    if (!this.running || time >= this.#wakeAt) return;
    this.#wakeAt = time;
    if (this.#polling === null) inScope(null, this.#sleep, undefined);
  }

  readonly #sleep = (): void => {
    clearTimeout(this.#timer);
    if (!this.running || this.#wakeAt === Infinity) return;
    const { store } = this.#kind;
    // `#wakeAt` may be far ahead of a clock that has been set back, or learnt from the store since.
    const delay = Math.min(this.#wakeAt - store.now(), store.shared ? SHARED_POLL_MS : POLL_MS);
    if (delay <= 0) return this.#startPoll();
    Deno.unrefTimer(this.#timer = setTimeout(() => this.#startPoll(), delay));
  };

  #startPoll(): void {
    this.#wakeAt = Infinity;
    // At the end of the pass: one poll then serves all the commits and turns that asked for it.
    this.#polling = endOfPass().then(() => this.#poll()).then(() => {
      this.#polling = null;
      this.#sleep();
    });
  }

  async #poll(): Promise<void> {
    const { store, name, engine } = this.#kind, now = store.now();
    if (!this.running || this.#busy.size >= MAX_BUSY) return;
    this.#wakeAt = Infinity;
    if (store.shared) this.#wakeBy(now + SHARED_POLL_MS);
    const skip = [...this.#busy.keys()];
    for (const [key, { until, failures }] of this.#resting) {
      if (until > now) skip.push(key), this.#wakeBy(until);
      else if (until + pauseAfter(failures) + POLL_MS < now) this.#resting.delete(key);
    }
    try {
      const { due, next } = await store.dueTimers(name, now, PAGE, skip);
      this.#wakeBy(due.length === PAGE ? now : next ?? Infinity);
      if (!this.running) return;
      for (const [key, timers] of Map.groupBy(due, (timer) => timer.key)) {
        this.#busy.set(key, this.#fireAll(key, timers.map(({ id }) => id)));
      }
    } catch (error) {
      engine.committer.outage(error);
      this.#wakeBy(store.now() + RETRY_MS);
    }
  }

  async #fireAll(key: string, ids: readonly string[]): Promise<void> {
    const firings: Promise<boolean>[] = [];
    // Each joins the lane when the one before starts: they share commits, and requests get between.
    for (const id of ids) {
      const started = Promise.withResolvers<boolean>();
      const firing = this.#firing.fire(key, id, () => started.resolve(true));
      firings.push(firing);
      firing.then(() => started.resolve(false));
      if (!await started.promise || !this.running) break;
    }
    if ((await Promise.all(firings)).every(Boolean)) this.#resting.delete(key);
    else {
      const failures = (this.#resting.get(key)?.failures ?? 0) + 1;
      this.#resting.set(key, { until: this.#kind.store.now() + pauseAfter(failures), failures });
    }
    this.#busy.delete(key);
    this.#wakeBy(0);
  }
}
