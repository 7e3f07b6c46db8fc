// One request's way through its middleware and handler. Each stage stays synchronous for as long as
// the steps are, and none throws or rejects: a failure becomes the response that later steps see.
import { discardBody } from "../message/body_source.ts";
import { type ErrorHandler, errorResponse } from "../message/error_response.ts";
import type { Incoming } from "../message/incoming.ts";
import { toResponse } from "../message/reply.ts";
import { incomingOf, NOTHING, Request } from "../message/request.ts";
import { copyResponse, type Response } from "../message/response.ts";
import { isThenable } from "../message/thenable.ts";
import { quote } from "../options/check.ts";
import { matchGuard } from "./guards.ts";
import type { Guard } from "./middleware.ts";
import { paramsOf } from "./pattern.ts";
import type { Match } from "./table.ts";
import { validate } from "./validate.ts";

export class Chain {
  readonly match: Match;
  readonly #onError: ErrorHandler | null;
  /** The request as the last step left it. */
  request: Request;
  /** Whether a step or the handler has ended in an error, so that the turn's writes are undone. */
  failed = false;
  /** How many guards were reached. Only their `after` runs. */
  #entered = 0;

  constructor(incoming: Incoming, match: Match, onError: ErrorHandler | null) {
    this.match = match;
    this.#onError = onError;
    this.request = new Request(incoming, match.params, NOTHING);
  }

  /** The response for an error. */
  fail(error: unknown): Response {
    this.failed = true;
    return errorResponse(error, this.request, this.#onError);
  }

  /** All three stages, for a route that takes them in one turn. */
  run(context: unknown): Response | Promise<Response> {
    const early = this.before(context);
    if (early instanceof Promise) return early.then((answer) => this.#rest(context, answer));
    return this.#rest(context, early);
  }

  #rest(context: unknown, early: Response | null): Response | Promise<Response> {
    const response = early ?? this.handle(context);
    if (!this.hasAfter) return response;
    if (response instanceof Promise) return response.then((late) => this.after(context, late));
    return this.after(context, response);
  }

  /** The request as a guard sees it: with the parameters of its own path too. */
  requestFor(guard: Guard): Request {
    const { request } = this;
    const { holes } = guard.pattern;
    if (holes.length === 0 || holes[0].text === "") return request;
    const own = paramsOf(guard.pattern, matchGuard(guard, request.path)!);
    return new Request(incomingOf(request), { ...request.params, ...own }, request.valid);
  }

  /** Runs the befores. Gives the answer of one that stops the request, or else null. */
  before(context: unknown): Response | null | Promise<Response | null> {
    const { guards } = this.match;
    const { original } = incomingOf(this.request);
    try {
      while (this.#entered < guards.length) {
        const guard = guards[this.#entered++];
        if (guard.before === undefined) continue;
        const result = guard.before(context, this.requestFor(guard));
        if (isThenable(result)) {
          return Promise.resolve(result).then((late) => {
            // Its client has had a 503, so the handler must not go on to act for it.
            if (original.timedOut) throw original.signal.reason;
            return this.#accept(late) ?? this.before(context);
          }).catch((error) => this.fail(error));
        }
        const answer = this.#accept(result);
        if (answer !== null) return answer;
      }
      return null;
    } catch (error) {
      return this.fail(error);
    }
  }

  #accept(result: unknown): Response | null {
    if (result === undefined || result === null || result === this.request) return null;
    if (result instanceof Request) {
      const incoming = incomingOf(result);
      if (incoming.original !== incomingOf(this.request).original) {
        throw new TypeError("Cannot go on with another request: return req or req.with({…})");
      }
      this.request = new Request(incoming, this.match.params, NOTHING);
      return null;
    }
    if (typeof result === "object") return toResponse(result, "middleware");
    const fix = typeof result === "function"
      ? "call the function that makes the step, as in cors()"
      : "return nothing to go on, or a Response to stop; use braces around a statement";
    throw new TypeError(`Cannot go on with ${quote(result)}, which middleware returned: ${fix}`);
  }

  /** Validates the request and runs the handler, with the context or a way to ask for it. */
  handle(first: unknown): Response | Promise<Response> {
    const { handler, schemas } = this.match.endpoint;
    try {
      const reply = schemas === null ? handler(first, this.request) : this.#handleValid(first);
      if (!isThenable(reply)) return toResponse(reply, "the handler");
      return Promise.resolve(reply).then((late) => this.#settle(late), (error) => this.fail(error));
    } catch (error) {
      return this.fail(error);
    }
  }

  #settle(reply: unknown): Response {
    try {
      return toResponse(reply, "the handler");
    } catch (error) {
      return this.fail(error);
    }
  }

  #handleValid(first: unknown): unknown {
    const { endpoint, params } = this.match;
    const incoming = incomingOf(this.request);
    const call = (valid: object) => {
      if (incoming.original.timedOut) throw incoming.signal.reason;
      return endpoint.handler(first, this.request = new Request(incoming, params, valid));
    };
    const valid = validate(endpoint.schemas!, this.request);
    return valid instanceof Promise ? valid.then(call) : call(valid);
  }

  get hasAfter(): boolean {
    for (let i = 0; i < this.#entered; i++) if (this.match.guards[i].after) return true;
    return false;
  }

  /** Runs the afters, last first. Each gets a copy, since a response may answer many requests. */
  after(context: unknown, response: Response): Response | Promise<Response> {
    while (this.#entered > 0) {
      const guard = this.match.guards[--this.#entered];
      if (guard.after === undefined) continue;
      const given = copyResponse(response);
      try {
        const result = guard.after(context, this.requestFor(guard), given);
        if (isThenable(result)) {
          return Promise.resolve(result)
            .then((late) => replace(given, late))
            .catch((error) => replace(given, this.fail(error)))
            .then((next) => this.after(context, next));
        }
        response = replace(given, result);
      } catch (error) {
        response = replace(given, this.fail(error));
      }
    }
    return response;
  }
}

/** The response after a hook was given `response` and returned `result`. */
export function replace(response: Response, result: unknown): Response {
  // A short arrow function returns whatever its statement does, such as a count.
  if (typeof result !== "object" || result === null) return response;
  const next = toResponse(result, "middleware");
  // A new stream may be reading the old one.
  if (typeof next.content !== "object" || next.content === null) discardBody(response);
  return next;
}
