// The part of a request that runs in one turn. It stays synchronous for as long as the steps are, and
// never throws or rejects: a failure becomes the response that later steps see.
import { discardBody } from "../message/body_source.ts";
import { copyResponse, type Response } from "../message/response.ts";
import type { Home } from "../routing/home.ts";
import type { PlacedStep } from "../routing/middleware.ts";
import { isThenable, type Soon } from "../runtime/soon.ts";
import type { Job, Resolver, Turn } from "../turns/turn.ts";
import type { Exchange } from "./exchange.ts";
import { checkInTime, handle } from "./handler.ts";
import { accept, requestFor, revise } from "./steps.ts";

/** One home's befores, or its afters, or both with the handler between them. */
export type LegKind = "before" | "after" | "whole";

/** The first step from `start` on that has a `before`, or the number of steps. */
export function nextBefore(steps: readonly PlacedStep[], start: number): number {
  while (start < steps.length && steps[start].before === undefined) start++;
  return start;
}

/** The last step below `end` whose `after` is due, or -1. None is due while its `before` is. */
export function nextAfter({ match: { steps }, ran }: Exchange, end: number): number {
  while (--end >= 0) {
    if (steps[end].after !== undefined && (end < ran || steps[end].before === undefined)) break;
  }
  return end;
}

/** Passes over the afters that are next, as far as they belong to `home`. */
export function skipAfters(exchange: Exchange, home: Home | null): void {
  const { steps } = exchange.match;
  for (let at; (at = nextAfter(exchange, exchange.reached)) >= 0 && steps[at].home === home;) {
    exchange.reached = at;
  }
}

export class Leg implements Job {
  readonly #exchange: Exchange;
  readonly #home: Home | null;
  readonly #kind: LegKind;
  readonly #onEnd: (exchange: Exchange, kind: LegKind) => void;
  #turn: Turn | null = null;
  /** Its own copies, since after a timeout it runs on beside the rest of the exchange. */
  #reached: number;
  #response: Response | null;

  constructor(
    exchange: Exchange,
    home: Home | null,
    kind: LegKind,
    onEnd: (exchange: Exchange, kind: LegKind) => void,
  ) {
    this.#exchange = exchange;
    this.#home = home;
    this.#kind = kind;
    this.#onEnd = onEnd;
    this.#reached = exchange.reached;
    this.#response = exchange.response;
  }

  get name(): string {
    return this.#exchange.name;
  }

  get label(): string {
    return this.#exchange.match.endpoint.name ?? "a request";
  }

  get resolver(): Resolver | null {
    return this.#exchange.transport.resolver;
  }

  run(context: unknown, turn: Turn): Soon<boolean> {
    const exchange = this.#exchange, { endpoint, home } = exchange.match;
    this.#turn = turn;
    exchange.endWait();
    // Where a request was refused early, its afters are still the rest of a turn that failed.
    if (this.#home !== home || endpoint.turn === "none") exchange.failed = false;
    const result = this.#kind === "after"
      ? this.#runAfters(context, this.#response!)
      : this.#runFromBefores(context);
    return result instanceof Promise ? result.then(this.#keep.bind(this)) : this.#keep(result);
  }

  #runFromBefores(context: unknown): Soon<Response | null> {
    const early = this.#runBefores(context);
    if (this.#kind === "before") return early;
    if (early instanceof Promise) return early.then(this.#runRest.bind(this, context));
    return this.#runRest(context, early);
  }

  /** Gives the answer of a step that stops the request, or else null. */
  #runBefores(context: unknown): Soon<Response | null> {
    const exchange = this.#exchange, { steps } = exchange.match;
    try {
      for (;;) {
        const at = this.#reached = exchange.ran = nextBefore(steps, exchange.ran);
        if (at === steps.length || steps[at].home !== this.#home) return null;
        this.#reached = ++exchange.ran;
        const result = steps[at].before!(context, requestFor(exchange, steps[at]));
        if (isThenable(result)) return this.#goOnAfter(result, context);
        const answer = accept(exchange, result);
        if (answer !== null) return answer;
      }
    } catch (error) {
      return exchange.fail(error);
    }
  }

  #goOnAfter(result: PromiseLike<unknown>, context: unknown): Promise<Response | null> {
    return Promise.resolve(result).then((late) => {
      checkInTime(this.#exchange, this.#turn);
      return accept(this.#exchange, late) ?? this.#runBefores(context);
    }).catch((error) => this.#exchange.fail(error));
  }

  #runRest(context: unknown, early: Response | null): Soon<Response> {
    const response = early ?? handle(this.#exchange, context, this.#turn);
    if (nextAfter(this.#exchange, this.#reached) < 0) return response;
    if (response instanceof Promise) return response.then(this.#runAfters.bind(this, context));
    return this.#runAfters(context, response);
  }

  /** Last first. */
  #runAfters(context: unknown, response: Response): Soon<Response> {
    const exchange = this.#exchange, at = nextAfter(exchange, this.#reached);
    if (at < 0 || exchange.match.steps[at].home !== this.#home) return response;
    const step = exchange.match.steps[this.#reached = at];
    const hook = (given: Response) => step.after!(context, requestFor(exchange, step), given);
    const next = revise(exchange, response, hook);
    if (next instanceof Promise) return next.then((late) => this.#runAfters(context, late));
    return this.#runAfters(context, next);
  }

  #keep(response: Response | null): boolean {
    const { timedOut, lane } = this.#turn!;
    if (response !== null && timedOut) discardBody(response);
    // Later turns may run before it is sent, and could change it.
    const held = lane.commits || nextAfter(this.#exchange, this.#reached) >= 0;
    this.#response = held && response !== null ? copyResponse(response) : response;
    return !this.#exchange.failed;
  }

  finish(): void {
    this.#exchange.reached = this.#reached;
    this.#exchange.response = this.#response;
    this.#onEnd(this.#exchange, this.#kind);
  }

  fail(error: Error, timedOut: boolean): void {
    const exchange = this.#exchange;
    if (this.#turn === null) exchange.endWait();
    if (timedOut) {
      exchange.overdue = this.#turn;
      exchange.timeOut(this.#turn!);
    }
    if (this.#response !== null) discardBody(this.#response);
    // The lane knows what became of the handler's own turn.
    if (this.#kind === "whole") exchange.acted = false;
    exchange.response = exchange.fail(error);
    // The 503 for a stuck queue does not wait in that queue.
    skipAfters(exchange, this.#home);
    this.#onEnd(exchange, this.#kind);
  }
}
