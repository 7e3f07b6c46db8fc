// A request's body: judged by its head, and then gathered and decoded, outside any turn.
import { BodyClaim, collect, FREE_SIZE } from "../body/budget.ts";
import { decodePieces } from "../body/content_coding.ts";
import { withFields } from "../http/headers.ts";
import { checkTarget } from "../http1/obligations.ts";
import { incomingOf } from "../message/request.ts";
import { uploadStream } from "../message/upload.ts";
import type { Soon } from "../runtime/soon.ts";
import type { Exchange } from "./exchange.ts";
import { nextAfter } from "./leg.ts";

function limitOf({ match: { endpoint }, service }: Exchange): number {
  const limit = endpoint.bodyLimit ?? service.settings.bodyLimit;
  return endpoint.body === "stream" ? limit : service.budget.cap(limit);
}

/** Refuses what can be refused from the head alone. */
export function admit(exchange: Exchange): void {
  const { transport } = exchange, { incoming } = transport;
  checkTarget(incoming);
  exchange.codings = transport.admit(limitOf(exchange));
  incoming.atHead = true;
}

export function takeBody(exchange: Exchange): Soon<void> {
  const { transport, codings, match } = exchange, { incoming } = transport;
  incoming.atHead = false;
  if (match.endpoint.body === "stream") {
    return exchange.response === null ? openUpload(exchange) : undefined;
  }
  if (codings !== null && isWanted(exchange)) {
    const gathered = transport.gather(exchange.claim = new BodyClaim(exchange.service.budget));
    return codings.length === 0 ? gathered : decodeWhole(exchange, gathered);
  }
}

async function openUpload(exchange: Exchange): Promise<void> {
  const { transport } = exchange;
  transport.incoming.upload = await uploadStream(decoded(exchange, transport.pieces()));
}

/** A client is not asked for a body that nothing will read. */
function isWanted(exchange: Exchange): boolean {
  const { match: { endpoint, steps }, ran, transport } = exchange;
  if (exchange.response === null) {
    return endpoint.body === "whole" || transport.resolver !== null || ran < steps.length ||
      nextAfter(exchange, steps.length) >= 0;
  }
  // An `after` may keep a record of what was refused, which is worth a short body and no upload.
  if (nextAfter(exchange, exchange.reached) < 0) return false;
  const { headers } = transport.incoming;
  return transport.resolver !== null ||
    (Number(headers.get("content-length") ?? Infinity) <= FREE_SIZE && !headers.has("expect") &&
      exchange.codings!.length === 0);
}

async function decodeWhole(exchange: Exchange, gathered: Soon<void>): Promise<void> {
  await gathered;
  const { incoming } = exchange.transport;
  const coded = ReadableStream.from([incoming.body!]);
  incoming.body = await collect(decoded(exchange, coded), (size) => exchange.claim!.grow(size));
}

/** The request loses the headers that described the coded body. */
function decoded(exchange: Exchange, pieces: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  const { codings, transport, request } = exchange;
  if (codings === null || codings.length === 0) return pieces;
  for (const incoming of new Set([transport.incoming, incomingOf(request)])) {
    const length = incoming.body === transport.incoming.body ? null : undefined;
    const changes = { "content-encoding": null, "content-length": length };
    incoming.headers = withFields(incoming.headers, changes);
  }
  return decodePieces(pieces, codings, limitOf(exchange));
}
