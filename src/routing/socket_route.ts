// A socket route, checked at set-up. What serves it is loaded at the first handshake.
import type { HttpError } from "../http/http_error.ts";
import { type Origins, originTest } from "../http/origins.ts";
import { isToken } from "../http/syntax.ts";
import { Response } from "../message/response.ts";
import { checkNumber, checkOptions, listOf, quote } from "../runtime/check.ts";
import { checkSchema, Route, withEndpoint } from "./route.ts";
import type { RouteOptions } from "./route_types.ts";
import type { ServerSocket, SocketClose, SocketOptions } from "./socket_types.ts";

export interface SocketSettings {
  readonly handlers: {
    open?(context: unknown, socket: ServerSocket): unknown;
    message?(context: unknown, socket: ServerSocket, data: unknown): unknown;
    close?(context: unknown, socket: ServerSocket, close: SocketClose): unknown;
    error?(error: HttpError, socket: ServerSocket): unknown;
  };
  readonly json: NonNullable<RouteOptions["json"]> | null;
  readonly protocols: readonly string[];
  /** Whether pages of this other origin may connect. */
  readonly trusts: (origin: string) => boolean;
  readonly messageLimit: number;
  readonly backlogLimit: number;
  readonly heartbeat: number;
}

const MIB = 1024 * 1024;
const HANDLERS = ["open", "message", "close", "error"] as const;
const OPTIONS = [
  ..."json protocols origins messageLimit backlogLimit heartbeat".split(" "),
  ..."query params use operationId summary description tags responses".split(" "),
];

function checkHandlers(action: string, handlers: SocketSettings["handlers"]): void {
  const refuse = (reason: string) => new TypeError(`Cannot ${action}: ${reason}`);
  if (typeof handlers !== "object" || handlers === null) {
    throw refuse("the last argument must be an object, such as { message(ctx, socket, data) {…} }");
  }
  checkOptions(action, handlers, HANDLERS);
  const given = HANDLERS.filter((name) => handlers[name] !== undefined);
  if (given.length === 0) throw refuse(`give at least one of ${HANDLERS.join(", ")}`);
  for (const name of given) {
    if (typeof handlers[name] !== "function") throw refuse(`${name} must be a function`);
  }
}

function trustIn(action: string, origins: Origins): SocketSettings["trusts"] {
  const all = typeof origins !== "function" && listOf(action, "origins", origins).join() === "*";
  return all ? () => true : originTest(action, origins);
}

export function socketRoute(path: string, options: SocketOptions, handlers: never): Route<never> {
  const action = `add socket ${quote(path)}`;
  checkHandlers(action, handlers);
  checkOptions(action, options, OPTIONS);
  const { json, protocols = [], origins = [], ...limitsAndRest } = options;
  const { messageLimit = MIB, backlogLimit = MIB, heartbeat = 30_000, ...rest } = limitsAndRest;
  if (!Array.isArray(protocols) || !protocols.every(isToken)) {
    throw new TypeError(
      `Cannot ${action}: protocols must be a list of names like "chat.v1", found ${
        quote(protocols)
      }`,
    );
  }
  checkSchema(action, "json", json);
  const socket = {
    handlers,
    json: json ?? null,
    protocols: [...protocols],
    trusts: trustIn(action, origins),
    messageLimit: checkNumber(action, "messageLimit", messageLimit, 1),
    backlogLimit: checkNumber(action, "backlogLimit", backlogLimit, 1),
    heartbeat: checkNumber(action, "heartbeat", heartbeat, 1),
  };
  const responses = { 101: "The connection becomes a WebSocket.", ...rest.responses };
  // The pipeline opens the socket in place of calling the handler.
  const route = new Route("GET", path, { ...rest, responses }, () => new Response());
  return withEndpoint(route, { socket });
}
