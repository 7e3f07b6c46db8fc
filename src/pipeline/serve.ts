// One request from its head to its response, whatever its transport.
import type { Transport } from "../message/transport.ts";
import { admit, takeBody } from "./body.ts";
import { Exchange, type Service } from "./exchange.ts";
import { checkHandshake, sealHandshake } from "./handshake.ts";
import { runHeadSteps } from "./head.ts";
import { runSendSteps } from "./send.ts";
import { takeTurns } from "./turns.ts";

/**
 * A phase gives nothing when it is over, or the promise of that, or "later" if it will call
 * `exchange.resume` itself. Once there is a response, phases that only lead to one do nothing.
 */
type Phase = (exchange: Exchange) => void | Promise<void> | "later";

const PHASES: readonly Phase[] = [admit, runHeadSteps, takeBody, takeTurns, runSendSteps];
const SOCKET_PHASES = [...PHASES.toSpliced(2, 0, checkHandshake), sealHandshake];

/** Matches a request to its route, and answers it. It never throws. */
export function serve(service: Service, transport: Transport): void {
  const { method, path } = transport.incoming;
  proceed(new Exchange(service, transport, service.table.match(method, path), proceed));
}

/** Runs the remaining phases, with no promise for as long as none of them has to wait. */
function proceed(exchange: Exchange): void {
  const phases = exchange.match.endpoint.socket === null ? PHASES : SOCKET_PHASES;
  while (exchange.phase < phases.length) {
    try {
      const wait = phases[exchange.phase++](exchange);
      if (wait === undefined) continue;
      if (wait !== "later") proceedAfter(wait, exchange);
      return;
    } catch (error) {
      exchange.response = exchange.fail(error);
    }
  }
  exchange.claim?.release();
  exchange.transport.respond(exchange.response!);
}

function proceedAfter(wait: Promise<void>, exchange: Exchange): void {
  wait.then(() => proceed(exchange), (error) => {
    exchange.response = exchange.fail(error);
    proceed(exchange);
  });
}
