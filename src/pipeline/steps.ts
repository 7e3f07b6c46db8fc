// What a middleware step is given, and what becomes of its result.
import { discardBody, isStream } from "../message/body_source.ts";
import { toResponse } from "../message/reply.ts";
import { incomingOf, NOTHING, Request } from "../message/request.ts";
import { contentOf, copyResponse, partsOf, type Response } from "../message/response.ts";
import { valuesOf } from "../routing/coverage.ts";
import type { PlacedStep } from "../routing/middleware.ts";
import { paramsOf } from "../routing/pattern.ts";
import { isThenable, type Soon } from "../runtime/soon.ts";
import type { Exchange } from "./exchange.ts";

/** The request as a step sees it: with the parameters of its own path too. */
export function requestFor({ request, match }: Exchange, step: PlacedStep): Request {
  const { holes } = step.pattern;
  if (holes.length === 0 || holes[0].text === "") return request;
  const own = paramsOf(step.pattern, valuesOf(step, request.path, match.endpoint.pattern));
  return new Request(incomingOf(request), { ...request.params, ...own }, request.valid);
}

/** Takes what a `head` or a `before` gave. Returns the answer if that stops the request, or null. */
export function accept(exchange: Exchange, result: unknown): Response | null {
  if (result === undefined || result === null || result === exchange.request) return null;
  if (!(result instanceof Request)) return toResponse(result, "middleware");
  const incoming = incomingOf(result);
  if (incoming.original !== exchange.transport.incoming) {
    throw new TypeError("Cannot go on with another request: return req or req.with({…})");
  }
  exchange.request = new Request(incoming, exchange.match.params, NOTHING);
  return null;
}

/** What an `after` or a `send` makes of a response. It gets a copy, since one may answer many. */
export function revise(
  exchange: Exchange,
  response: Response,
  hook: (given: Response) => unknown,
): Soon<Response> {
  const given = copyResponse(response);
  const discard = (kept: unknown) => {
    const old = partsOf(response).content, set = partsOf(given).content;
    if (old !== kept) discardBody(response);
    if (set !== kept && set !== old) discardBody(given);
  };
  const settle = (result: unknown) => {
    // A short arrow function returns whatever its statement does, such as a count.
    const replaced = typeof result === "object" && result !== null;
    const next = replaced ? toResponse(result, "middleware") : given;
    const { content } = partsOf(next);
    // A new stream may be reading the old one, so that one is closed once the response is over.
    if (isStream(contentOf(next))) exchange.transport.incoming.atEnd(() => discard(content));
    else discard(content);
    return next;
  };
  const fail = (error: unknown) => {
    discard(null);
    return exchange.fail(error);
  };
  try {
    const result = hook(given);
    return isThenable(result) ? Promise.resolve(result).then(settle).catch(fail) : settle(result);
  } catch (error) {
    return fail(error);
  }
}
