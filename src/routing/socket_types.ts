// The types of a socket route.
import type { Schema } from "../body/schema.ts";
import type { HttpError } from "../http/http_error.ts";
import type { Origins } from "../http/origins.ts";
import type { FromJson } from "../json/mod.ts";
import type { Json } from "../message/body.ts";
import type { EventFeed } from "../message/described_body.ts";
import type { Request } from "../message/request.ts";
import type { TurnSource } from "../turns/turn.ts";
import type { RouteOptions, RouteRequest, Validated } from "./route_types.ts";

/** Options of {@linkcode Group.socket}. Those of an ordinary route apply to the handshake. */
export interface SocketOptions extends
  Pick<
    RouteOptions,
    "use" | "query" | "params" | "operationId" | "summary" | "description" | "tags" | "responses"
  > {
  /** Reads each message as JSON and checks it. `message` is given the result. */
  json?: Schema | FromJson<unknown>;
  /** The subprotocols that the route speaks, best first. */
  protocols?: readonly string[];
  /** Other origins whose pages may connect, as for `cors`. Default none. */
  origins?: Origins;
  /** The most bytes in one message from the client. Default 1 MiB. */
  messageLimit?: number;
  /** How many bytes the client may fall behind before the socket is closed. Default 1 MiB. */
  backlogLimit?: number;
  /** Milliseconds of silence before a ping, and again before giving up. Default 30 s. */
  heartbeat?: number;
}

/** The server's end of one WebSocket. It may be kept, and used in any turn or outside them. */
export interface ServerSocket<Handshake = Request> {
  /** Unique, also across restarts and replicas. */
  readonly id: string;
  /** The request that opened it. Its `signal` aborts when the socket closes. */
  readonly request: Handshake;
  /** The subprotocol that was agreed, or null. */
  readonly protocol: string | null;
  /** Sends one message, and never waits. On a closed socket it does nothing. */
  send(data: string | Uint8Array | ArrayBuffer | Json): void;
  /** Closes it, after all that has been sent. The code is 1000 by default. */
  close(code?: number, reason?: string): void;
  /** From now on it gets the data of each of the feed's events as a message. */
  join(feed: EventFeed): void;
  /** It gets no more of the feed's events. A socket that closes leaves all its feeds. */
  leave(feed: EventFeed): void;
}

/** Why a socket has closed. */
export interface SocketClose {
  /** As in RFC 6455 §7.4: 1005 if the client gave none, and 1006 if the connection was lost. */
  readonly code: number;
  /** The text that came or went with the code; often empty. */
  readonly reason: string;
}

/**
 * The socket of a route.
 * @internal
 */
export type SocketOf<Path extends string, Options, Prefix> = ServerSocket<
  RouteRequest<Omit<Options, "json">, Path, Prefix>
>;

/** What a socket route does. Each handler but `error` is a turn, and may be asynchronous. */
export interface SocketHandlers<
  Context = unknown,
  Path extends string = string,
  Options = unknown,
  Prefix = unknown,
> {
  /** Runs in the handshake's turn. An `HttpError` refuses the socket with its status. */
  open?(ctx: Context, socket: SocketOf<Path, Options, Prefix>): unknown;
  /** Runs for each message, in order. */
  message?(
    ctx: Context,
    socket: SocketOf<Path, Options, Prefix>,
    data: Validated<Options> extends { readonly json: infer Output } ? Output
      : string | Uint8Array<ArrayBuffer>,
  ): unknown;
  /** Runs once for each socket that opened, after its last message. */
  close?(ctx: Context, socket: SocketOf<Path, Options, Prefix>, close: SocketClose): unknown;
  /**
   * Runs after a message has failed and its turn is undone, in place of closing the socket. An
   * unexpected error is logged, and comes as a 500 with the original as its `cause`.
   */
  error?(error: HttpError, socket: SocketOf<Path, Options, Prefix>): unknown;
}

/** What gives a socket its turns. That of a cell also lists the socket while it is open. */
export interface SocketLane extends TurnSource {
  list?(socket: ServerSocket): void;
  unlist?(socket: ServerSocket): void;
}
