/**
 * An HTTP API framework whose handlers take turns on one typed context, even across `await`, so
 * shared state needs no locks. No client can hold a turn.
 *
 * ```ts
 * import { Json, Response, Server } from "@amoeba/amoeba";
 *
 * await new Server("127.0.0.1:3000", { count: 0 })
 *   .route("GET", "/count", (ctx) => Response.ok(Json({ count: ctx.count })))
 *   .route("POST", "/increment", (ctx) => {
 *     ctx.count++;
 *     return Response.noContent();
 *   })
 *   .run();
 * ```
 *
 * @module
 */
export { Server } from "./src/server/server.ts";
export type { ServerOptions } from "./src/server/options.ts";
export type { ServerStats } from "./src/server/stats.ts";
export type { Listener } from "./src/server/listening.ts";
export { type PendingRequest, requests } from "./src/server/requests.ts";
export { staticFiles, type StaticFilesOptions } from "./src/server/static_files.ts";
export type { TlsOptions } from "./src/net/tls.ts";
export type { Limits } from "./src/net/limits.ts";
export type { Transactions } from "./src/turns/transactions.ts";

export { Group } from "./src/routing/group.ts";
export { type Hooks, Middleware, type Step } from "./src/routing/middleware.ts";
export { Route } from "./src/routing/route.ts";
export type {
  Handler,
  PathParams,
  RouteOptions,
  RouteRequest,
  Turn,
  Validated,
} from "./src/routing/route_types.ts";
export type {
  ServerSocket,
  SocketClose,
  SocketHandlers,
  SocketOptions,
} from "./src/routing/socket_types.ts";
export type { Auth } from "./src/routing/use_types.ts";
export type { MountOptions, WebHandler } from "./src/routing/web_route.ts";

export { type Body, type BodyStream, Html, html, Json } from "./src/message/body.ts";
export type { CookieOptions } from "./src/http/cookies.ts";
export { type ErrorHandler, plainTextErrors } from "./src/message/error_response.ts";
export type { ReadonlyHeaders } from "./src/http/headers.ts";
export { HttpError, type HttpErrorOptions, type ValidationIssue } from "./src/http/http_error.ts";
export type { Reply } from "./src/message/reply.ts";
export { Request, type RequestChanges } from "./src/message/request.ts";
export { RequestKey } from "./src/message/request_key.ts";
export { type JsonResponse, Response } from "./src/message/response.ts";
export type { Schema, SchemaResult } from "./src/body/schema.ts";
export { Status, statusText } from "./src/http/status.ts";

export { EventChannel, type EventChannelOptions } from "./src/events/channel.ts";
export type {
  EventFeed,
  EventOptions,
  EventStreamOptions,
  SendOptions,
} from "./src/message/described_body.ts";

export {
  decodeJson,
  encodeJson,
  type FromJson,
  type IntoJson,
  type JsonAccessors,
  JsonShapeError,
  JsonSyntaxError,
  JsonValue,
} from "./src/json/mod.ts";
export {
  encodeResponse,
  parseRequest,
  type ParserOptions,
  RequestParser,
} from "./src/http1/mod.ts";
