// One request from its head to its response: it finds the route, takes the turns that the route
// needs, and hands the result to the transport.
import { BodyBudget } from "../body/budget.ts";
import type { Incoming } from "../http/incoming.ts";
import { discardBody } from "../message/body_source.ts";
import { errorResponse } from "../message/error_response.ts";
import { copyResponse, type Response } from "../message/response.ts";
import type { Exchange, Responder, Service } from "../net/service.ts";
import { Chain } from "../routing/chain.ts";
import type { Guard } from "../routing/middleware.ts";
import type { RouteTable } from "../routing/table.ts";
import { describeRequest } from "../runtime/log.ts";
import { askForTurn } from "../turns/ask.ts";
import { CommitGate } from "../turns/commit_gate.ts";
import { Lane } from "../turns/lane.ts";
import { PlainKeeper } from "../turns/plain_keeper.ts";
import type { Job, Resolver } from "../turns/turn.ts";
import { deliver } from "./delivery.ts";
import type { Settings } from "./options.ts";

/** All that a server's transports share. */
export class Core implements Service {
  readonly queue: Lane;
  readonly budget: BodyBudget;

  constructor(readonly table: RouteTable, readonly context: unknown, readonly settings: Settings) {
    const { transactions, turnTimeout, queueTimeout } = settings;
    const keeper = transactions === null
      ? new PlainKeeper(context)
      : new CommitGate(context, transactions, turnTimeout + queueTimeout);
    this.queue = new Lane(keeper, settings);
    this.budget = new BodyBudget(settings.bufferLimit);
  }

  open(incoming: Incoming, responder: Responder, resolver: Resolver | null = null): Exchange {
    return new RoutedExchange(this, incoming, responder, resolver);
  }

  refuse(error: unknown): Response {
    return errorResponse(error, null, this.settings.onError);
  }
}

/** An ordinary route takes one turn. A concurrent one takes one for its befores and one for its afters. */
type Stage = "all" | "before" | "after";

const hasBefore = (guard: Guard) => guard.before !== undefined;
const hasSend = (guard: Guard) => guard.send !== undefined;

class RoutedExchange implements Exchange, Job {
  readonly bodyLimit: number;
  readonly streamed: boolean;
  readonly resolver: Resolver | null;
  readonly #core: Core;
  readonly #incoming: Incoming;
  readonly #responder: Responder;
  readonly #chain: Chain;
  readonly #startedAt: number = 0;
  #stage: Stage = "all";
  #response: Response | null = null;
  /** Whether a concurrent handler was refused a turn, or had one time out. */
  #lostTurn = false;

  constructor(core: Core, incoming: Incoming, responder: Responder, resolver: Resolver | null) {
    const match = core.table.match(incoming.method, incoming.path);
    this.bodyLimit = match.endpoint.bodyLimit ?? core.settings.bodyLimit;
    this.streamed = match.endpoint.streamed;
    this.resolver = resolver;
    this.#core = core;
    this.#incoming = incoming;
    this.#responder = responder;
    this.#chain = new Chain(incoming, match, core.settings.onError);
    if (match.guards.some(hasSend)) this.#startedAt = performance.now();
  }

  get name(): string {
    const route = this.#chain.match.endpoint.name;
    const request = describeRequest(this.#incoming);
    return route === null || route === request ? request : `${request} (route ${route})`;
  }

  start(): void {
    const { endpoint, guards } = this.#chain.match;
    if (!endpoint.concurrent) return this.#core.queue.submit(this);
    if (guards.some(hasBefore)) return this.#takeTurn("before");
    this.#chain.before(null);
    this.#runConcurrently();
  }

  refuse(error: unknown): void {
    this.#deliver(this.#chain.fail(error));
  }

  #takeTurn(stage: Stage): void {
    this.#stage = stage;
    this.#core.queue.submit(this);
  }

  run(): boolean | Promise<boolean> {
    const chain = this.#chain, { context } = this.#core;
    chain.failed = false;
    this.#incoming.inMiddleware = true;
    const result = this.#stage === "all"
      ? chain.run(context)
      : this.#stage === "before"
      ? chain.before(context)
      : chain.after(context, this.#response!);
    return result instanceof Promise ? result.then((late) => this.#keep(late)) : this.#keep(result);
  }

  #keep(response: Response | null): boolean {
    this.#incoming.inMiddleware = false;
    if (response !== null && this.#incoming.timedOut) discardBody(response);
    // With transactions, later turns run before it is sent, and could change it.
    const gated = this.#core.settings.transactions !== null;
    this.#response = gated && response !== null ? copyResponse(response) : response;
    return !this.#chain.failed;
  }

  finish(): void {
    if (this.#stage !== "before") this.#deliver(this.#response!);
    else if (this.#response !== null) this.#afterHandler(this.#response);
    // The queue is still in the turn that it has just ended.
    else queueMicrotask(() => this.#runConcurrently());
  }

  fail(error: Error, timedOut: boolean): void {
    this.#incoming.timedOut = timedOut;
    if (timedOut) this.#abortForTimeout();
    if (this.#response !== null) discardBody(this.#response);
    this.refuse(error);
  }

  #abortForTimeout(): void {
    this.#incoming.abort("the turn took too long", "TimeoutError");
  }

  #runConcurrently(): void {
    const { queue } = this.#core;
    const turn = (work: (context: unknown) => unknown) =>
      askForTurn(queue, work, {
        name: this.name,
        onFail: (timedOut) => {
          this.#lostTurn = true;
          if (timedOut) this.#abortForTimeout();
        },
      });
    const response = this.#chain.handle(turn);
    if (response instanceof Promise) response.then((late) => this.#afterHandler(late));
    else this.#afterHandler(response);
  }

  #afterHandler(response: Response): void {
    // As on any route, the 503 for a stuck queue does not wait in that queue.
    const stuck = this.#lostTurn && this.#chain.failed;
    if (stuck || !this.#chain.hasAfter) return this.#deliver(response);
    this.#response = response;
    this.#takeTurn("after");
  }

  #deliver(response: Response): void {
    const final = deliver(response, this.#chain, this.#startedAt);
    if (final instanceof Promise) final.then((late) => this.#responder.respond(late));
    else this.#responder.respond(final);
  }
}
