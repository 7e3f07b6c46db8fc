// One request's way through its middleware and handler. Each stage stays synchronous for as long as
// the steps are, and none throws or rejects: a failure becomes the response that later steps see.
import type { Incoming } from "../http/incoming.ts";
import { discardBody, isStream } from "../message/body_source.ts";
import { type ErrorHandler, errorResponse } from "../message/error_response.ts";
import { toResponse } from "../message/reply.ts";
import { incomingOf, NOTHING, Request } from "../message/request.ts";
import { copyResponse, type Response } from "../message/response.ts";
import { validate } from "../pipeline/validate.ts";
import { isThenable } from "../runtime/soon.ts";
import { guardValues } from "./guards.ts";
import type { Guard } from "./middleware.ts";
import { paramsOf } from "./pattern.ts";
import type { Match } from "./table.ts";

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
    const values = guardValues(guard, request.path, this.match.endpoint.pattern);
    const own = paramsOf(guard.pattern, values);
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
    return toResponse(result, "middleware");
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

  /** Runs the afters, last first. */
  after(context: unknown, response: Response): Response | Promise<Response> {
    while (this.#entered > 0) {
      const guard = this.match.guards[--this.#entered];
      if (guard.after === undefined) continue;
      const next = this.revise(
        response,
        (given) => guard.after!(context, this.requestFor(guard), given),
      );
      if (next instanceof Promise) return next.then((late) => this.after(context, late));
      response = next;
    }
    return response;
  }

  /** What a hook makes of a response. It gets a copy, since a response may answer many requests. */
  revise(response: Response, hook: (given: Response) => unknown): Response | Promise<Response> {
    const given = copyResponse(response);
    const settle = (result: unknown) => {
      // A short arrow function returns whatever its statement does, such as a count.
      const replaced = typeof result === "object" && result !== null;
      const next = replaced ? toResponse(result, "middleware") : given;
      // A new stream may be reading the old one.
      if (!isStream(next.content)) discard();
      return next;
    };
    const discard = () => {
      discardBody(response);
      if (given.content !== response.content) discardBody(given);
    };
    const fail = (error: unknown) => {
      discard();
      return this.fail(error);
    };
    try {
      const result = hook(given);
      return isThenable(result) ? Promise.resolve(result).then(settle).catch(fail) : settle(result);
    } catch (error) {
      return fail(error);
    }
  }
}
