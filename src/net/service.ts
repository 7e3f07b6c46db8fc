// What a transport asks of the server behind it.
import type { Incoming } from "../http/incoming.ts";
import type { Response } from "../message/response.ts";

/** Takes the one response to a request. Its content is text, bytes or a stream. */
export interface Responder {
  respond(response: Response): void;
}

/** One request, from its head on. It gets one call of `start` or `refuse`; neither throws. */
export interface Exchange {
  readonly bodyLimit: number;
  /** Whether it starts at once, with the body as `incoming.upload`. */
  readonly streamed: boolean;
  start(): void;
  /** Answers with an error, without running the route. */
  refuse(error: unknown): void;
}

export interface Service {
  open(incoming: Incoming, responder: Responder): Exchange;
  /** The response to bytes that are no request. */
  refuse(error: unknown): Response;
}
