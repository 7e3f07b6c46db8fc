import type { Json } from "../message/body.ts";
import type { EventFeed, EventsBody, SendOptions } from "../message/described_body.ts";
import type { Request } from "../message/request.ts";
import { copyResponse, partsOf, type Response } from "../message/response.ts";
import { checkNumber, checkOptions } from "../runtime/check.ts";
import { MAX_DELAY } from "../runtime/delay.ts";
import { INNER } from "../runtime/inner.ts";
import { whenCommitted } from "../turns/turn.ts";
import { Audience, audienceOf } from "./audience.ts";
import { encodeRetry } from "./encode.ts";
import { FeedEvent } from "./event.ts";

/** Options of {@linkcode EventChannel}. */
export interface EventChannelOptions {
  /** How many events with an `id` are kept for clients that reconnect. Default 100. */
  history?: number;
  /** Milliseconds between the comments that keep a quiet stream open. Default 15 s. */
  heartbeat?: number;
  /** How many bytes an event stream may fall behind before it is dropped. Default 1 MiB. */
  backlogLimit?: number;
  /** Milliseconds that a browser is to wait before it reconnects. By default its own choice. */
  retry?: number;
}

/**
 * Sends events to all who listen, as server-sent events or on sockets. An event is encoded once, and
 * `send` never waits.
 *
 * ```ts
 * import { EventChannel, Json, Response, Server } from "@amoeba/amoeba";
 *
 * new Server("127.0.0.1:3000", { count: 0, changes: new EventChannel() })
 *   .route("GET", "/events", (ctx) => Response.events(ctx.changes, { first: Json(ctx.count) }))
 *   .route("POST", "/increment", (ctx) => {
 *     ctx.changes.send(Json(++ctx.count));
 *     return Response.noContent();
 *   });
 * ```
 */
export class EventChannel implements EventFeed {
  readonly #audience: Audience;

  /** Creates a channel. It holds no timer while nobody listens. */
  constructor(options: EventChannelOptions = {}) {
    const action = "create event channel";
    checkOptions(action, options, ["history", "heartbeat", "backlogLimit", "retry"]);
    const { history = 100, heartbeat = 15_000, backlogLimit = 1024 * 1024, retry } = options;
    this.#audience = new Audience({
      history: checkNumber(action, "history", history, 0),
      retry: retry === undefined ? null : encodeRetry(checkNumber(action, "retry", retry, 0)),
      heartbeat: Math.min(checkNumber(action, "heartbeat", heartbeat, 1), MAX_DELAY),
      backlogLimit: checkNumber(action, "backlogLimit", backlogLimit, 0),
    });
  }

  /** @internal */
  [INNER](): Audience {
    return this.#audience;
  }

  /** How many clients are listening, on event streams and sockets. */
  get listeners(): number {
    return this.#audience.size;
  }

  /**
   * Sends text or `Json(…)` to every listener, or bytes to the sockets among them: in a transaction,
   * once that is committed.
   */
  send(data: string | Json | Uint8Array | ArrayBuffer, options: SendOptions = {}): void {
    const event = new FeedEvent(data, options);
    whenCommitted(() => this.#audience.publish(event));
  }

  /**
   * Ends the streams of all who listen now, and closes their sockets with 1001. Browsers reconnect a
   * stream unless the route then refuses.
   */
  close(): void {
    whenCommitted(() => this.#audience.close());
  }
}

/** A copy of `response` that listens to its channel from now on. */
export function openEvents(response: Response, body: EventsBody, request: Request): Response {
  const { channel, options: { first, ...options } } = body;
  const find = audienceOf("stream events from", channel);
  const opening = first === undefined ? null : new FeedEvent(first, options).encoded;
  if (first !== undefined && opening === null) {
    throw new TypeError("Cannot send bytes as the first event: expected a string or Json(value)");
  }
  const opened = copyResponse(response).header("X-Accel-Buffering", "no");
  if (!opened.headers.has("cache-control")) opened.header("Cache-Control", "no-cache");
  partsOf(opened).content = find().subscribe(request.headers.get("last-event-id") || null, opening);
  return opened;
}
