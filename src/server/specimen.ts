// A listener keeps one of each object that a request is made of. When the last object of a shape is
// collected, V8 drops the optimised code that knew the shape, so after each quiet spell the server
// would start again at half its speed. They are made up, so that no user's data is kept.
import { BodyClaim } from "../body/budget.ts";
import { NO_FIELDS } from "../http/headers.ts";
import { Incoming } from "../http/incoming.ts";
import { RequestReader } from "../http1/reader.ts";
import { Json } from "../message/body.ts";
import { Response } from "../message/response.ts";
import { SocketTransport } from "../net/socket_transport.ts";
import { Exchange } from "../pipeline/exchange.ts";
import { Leg } from "../pipeline/leg.ts";
import { Turn } from "../turns/turn.ts";
import type { Core } from "./core.ts";

export function specimensOf(core: Core): object[] {
  const nothing = () => {};
  const incoming = new Incoming("GET", "/", "1.1", NO_FIELDS);
  const owner = { onWanted: nothing, respond: nothing };
  const transport = new SocketTransport(incoming, new RequestReader(0), owner);
  const exchange = new Exchange(core, transport, core.table.match("GET", "/"), nothing);
  const turn = new Turn(new Leg(exchange, null, "whole", nothing), core.home.lane);
  const body = Json(null);
  return [turn, new BodyClaim(core.budget), body, Response.ok(body).header("Vary", "*")];
}
