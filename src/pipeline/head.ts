// The steps that run as soon as the head has arrived: with no body, no context and no turn.
import { isContextFree } from "../routing/middleware.ts";
import { isThenable, type Soon, then } from "../runtime/soon.ts";
import type { Exchange } from "./exchange.ts";
import { accept, requestFor } from "./steps.ts";
import { useAtHead } from "./use.ts";

/** Runs every `head`, and each `before` that needs no context and has no other ahead of it. With no `before` left, the route's auth entries that need none follow. */
export function runHeadSteps(exchange: Exchange): Soon<void> {
  const { steps } = exchange.match;
  while (exchange.response === null && exchange.reached < steps.length) {
    const step = steps[exchange.reached], { head, before } = step;
    const early = exchange.ran === exchange.reached++ &&
      (before === undefined || (head === undefined && isContextFree(before)));
    if (early) exchange.ran++;
    let result;
    if (head !== undefined) result = head(requestFor(exchange, step));
    else if (early && before !== undefined) result = before(undefined, requestFor(exchange, step));
    if (isThenable(result)) return goOnAfter(result, exchange);
    exchange.response = accept(exchange, result);
  }
  if (exchange.response !== null) return;
  if (exchange.match.endpoint.needs === null || exchange.ran < steps.length) return leave(exchange);
  return then(useAtHead(exchange), leave.bind(null, exchange));
}

function leave(exchange: Exchange): void {
  // A body that cannot be read reaches no `after`.
  if (exchange.response === null) exchange.reached = 0;
}

async function goOnAfter(result: PromiseLike<unknown>, exchange: Exchange): Promise<void> {
  exchange.response = accept(exchange, await result);
  await runHeadSteps(exchange);
}
