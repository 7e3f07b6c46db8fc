// The phases that only a socket route has. Its code is loaded by the first request for one.
import { HttpError } from "../http/http_error.ts";
import { type Soon, then } from "../runtime/soon.ts";
import type { Exchange } from "./exchange.ts";

type Sockets = typeof import("../sockets/opening.ts");

let sockets: Soon<Sockets> | null = null;

/** Refuses, with no turn, a request that cannot become a socket. */
export function checkHandshake(exchange: Exchange): Soon<void> {
  if (exchange.response !== null) return;
  if (!exchange.transport.canSwitch) {
    throw new HttpError(
      501,
      "a socket route needs the server's own sockets, which server.fetch has none of; " +
        "serve it with run() or listen()",
    );
  }
  sockets ??= import("../sockets/opening.ts").then((loaded) => sockets = loaded);
  return then(sockets, (loaded: Sockets) => loaded.checkHandshake(exchange.transport.incoming));
}

/** Takes the place of the handler. */
export function openSocket(exchange: Exchange, context: unknown): unknown {
  const { match: { endpoint, home }, service, request } = exchange;
  return (sockets as Sockets).open(
    endpoint.socket!,
    context,
    request,
    exchange.laneIn(home),
    service,
  );
}

/** Puts right what steps may have done to the 101. */
export function sealHandshake(exchange: Exchange): void {
  if (sockets === null || sockets instanceof Promise) return;
  exchange.response = sockets.seal(exchange.response!, exchange.transport.incoming);
}
