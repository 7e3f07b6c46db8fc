// The pull-style loop: a server whose one concurrent route hands each request to the program.
import { unavailable } from "../http/http_error.ts";
import { discardBody } from "../message/body_source.ts";
import type { Reply } from "../message/reply.ts";
import type { Request } from "../message/request.ts";
import { Response } from "../message/response.ts";
import { DEFAULT_LIMITS } from "../net/limits.ts";
import { Route } from "../routing/route.ts";
import { checkOptions } from "../runtime/check.ts";
import type { Listener } from "./listening.ts";
import type { ServerOptions } from "./options.ts";
import { Server } from "./server.ts";

const OPTIONS = [...Object.keys(DEFAULT_LIMITS), "jsonValueLimit", "onError", "tls", "descriptors"];

/** A request that has fully arrived, and the way to answer it. */
export interface PendingRequest {
  /** The request. */
  readonly request: Request;
  /** Answers it, once. It does not wait for the client, and does nothing if the client has gone. */
  readonly respond: (reply: Reply) => void;
}

/**
 * Listens, and gives each request to a loop, for programs that want no routes. The limits of a
 * `Server` apply. Leaving the loop shuts the listener down.
 *
 * ```ts
 * import { requests, Response } from "@amoeba/amoeba";
 *
 * for await (const { request, respond } of requests("127.0.0.1:3000")) {
 *   respond(Response.ok(`you asked for ${request.path}`));
 * }
 * ```
 */
export function requests(
  address: string,
  options: Omit<
    ServerOptions,
    "transactions" | "turnTimeout" | "queueTimeout" | "queueLimit" | "checkResponses"
  > = {},
): Listener & AsyncIterable<PendingRequest> {
  checkOptions("listen for requests", options, OPTIONS);
  const waiting = new Set<PendingRequest>();
  let wake = () => {};
  let over = false;
  const refusal = () => unavailable("the server is shutting down");

  const handOver = (_turn: unknown, request: Request) =>
    new Promise<Reply>((resolve) => {
      let answered = false;
      const respond = (reply: Reply) => {
        if (answered) {
          if (reply instanceof Response) discardBody(reply);
          throw new TypeError("Cannot respond twice to one request");
        }
        answered = true;
        resolve(reply);
      };
      if (over) return respond(refusal());
      const pending = { request, respond };
      // Behind a slow loop, the requests of clients that have gone would pile up without bound.
      if (waiting.size > 0) {
        const drop = () => waiting.delete(pending) && respond(unavailable("the client has gone"));
        request.signal.addEventListener("abort", drop);
      }
      waiting.add(pending);
      wake();
    });
  const listener = new Server(address, null, options)
    .route(Route.concurrent("*", "/*", handOver))
    .listen();
  listener.finished.then(() => {
    over = true;
    wake();
  });

  async function* iterate(): AsyncGenerator<PendingRequest> {
    try {
      while (!over) {
        for (const pending of waiting) {
          waiting.delete(pending);
          yield pending;
        }
        if (!over) await new Promise<void>((resolve) => wake = resolve);
      }
    } finally {
      over = true;
      for (const { respond } of waiting) respond(refusal());
      await listener.shutdown();
    }
  }
  const iterator = iterate();
  return { ...listener, [Symbol.asyncIterator]: () => iterator };
}
