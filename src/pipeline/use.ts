// Runs the entries of a route's `use`, in order, and leaves their results in `req.use`.
import { toResponse } from "../message/reply.ts";
import { USED } from "../message/request.ts";
import { isResponse, type Response } from "../message/response.ts";
import type { Turn as AskForTurn } from "../routing/route_types.ts";
import type { Need } from "../routing/use.ts";
import { type Soon, then } from "../runtime/soon.ts";
import type { Exchange } from "./exchange.ts";

/** Stores an entry's result, or gives the answer with which it refuses. An error is thrown. */
function keep({ request }: Exchange, { name }: Need, result: unknown): Response | null {
  if (isResponse(result) || result instanceof globalThis.Response || result instanceof Error) {
    return toResponse(result, "middleware");
  }
  request.set(USED, { ...request.get(USED), [name]: result });
  return null;
}

/** Runs the auth entries that need no context and have no other entry ahead of them. */
export function useAtHead(exchange: Exchange): Soon<void> {
  const need = exchange.match.endpoint.needs![exchange.used];
  if (need?.auth?.needsContext !== false) return;
  exchange.used++;
  return then(need.run(undefined, exchange.request), (result) => {
    if ((exchange.response = keep(exchange, need, result)) === null) return useAtHead(exchange);
  });
}

/**
 * Runs the remaining entries, and gives the answer of one that refuses, or null. `first` is what the
 * handler gets. `checkInTime` throws if nothing more may be started.
 */
export function useRest(
  exchange: Exchange,
  first: unknown,
  checkInTime: () => void,
): Soon<Response | null> {
  const { request, match: { endpoint } } = exchange, need = endpoint.needs![exchange.used++];
  if (need === undefined) return null;
  const running = need.auth?.needsContext && endpoint.turn === "none"
    ? (first as AskForTurn<unknown>)((context) => need.run(context, request))
    : need.run(first, request);
  return then(running, (result) => {
    checkInTime();
    return keep(exchange, need, result) ?? useRest(exchange, first, checkInTime);
  });
}
