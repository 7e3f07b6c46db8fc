import type { Json } from "../message/body.ts";
import type { EventFeed, EventOptions, EventsBody } from "../message/described_body.ts";
import type { Request } from "../message/request.ts";
import { copyResponse, partsOf, type Response } from "../message/response.ts";
import { checkNumber, checkOptions, quote } from "../runtime/check.ts";
import { MAX_DELAY } from "../runtime/delay.ts";
import { INNER } from "../runtime/inner.ts";
import { whenCommitted } from "../turns/turn.ts";
import { encodeEvent, encodeRetry, HEARTBEAT, idAsHeader } from "./encode.ts";
import { History } from "./history.ts";
import { Subscription } from "./subscription.ts";

/** Options of {@linkcode EventChannel}. */
export interface EventChannelOptions {
  /** How many events with an `id` are kept for clients that reconnect. Default 100. */
  history?: number;
  /** Milliseconds between the comments that keep a quiet stream open. Default 15 s. */
  heartbeat?: number;
  /** How many bytes a listener may fall behind before it is dropped. Default 1 MiB. */
  backlogLimit?: number;
  /** Milliseconds that a browser is to wait before it reconnects. By default its own choice. */
  retry?: number;
}

/**
 * Sends server-sent events to all who listen. An event is encoded once, and `send` never waits.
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
  readonly #heartbeat: number;
  readonly #backlogLimit: number;
  readonly #subscriptions = new Set<Subscription>();
  readonly #history: History;
  readonly #retry: Uint8Array | null;
  #timer: ReturnType<typeof setInterval> | undefined;

  /** Creates a channel. It holds no timer while nobody listens. */
  constructor(options: EventChannelOptions = {}) {
    const action = "create event channel";
    checkOptions(action, options, ["history", "heartbeat", "backlogLimit", "retry"]);
    const { history = 100, heartbeat = 15_000, backlogLimit = 1024 * 1024, retry } = options;
    this.#history = new History(checkNumber(action, "history", history, 0));
    this.#retry = retry === undefined ? null : encodeRetry(checkNumber(action, "retry", retry, 0));
    this.#heartbeat = Math.min(checkNumber(action, "heartbeat", heartbeat, 1), MAX_DELAY);
    this.#backlogLimit = checkNumber(action, "backlogLimit", backlogLimit, 0);
  }

  /** How many clients are listening. */
  get listeners(): number {
    return this.#subscriptions.size;
  }

  /** Sends text or `Json(…)` to every listener: in a transaction, once that is committed. */
  send(data: string | Json, options: EventOptions = {}): void {
    checkOptions("send event", options, ["event", "id"]);
    const event = encodeEvent(data, options);
    const id = options.id === undefined ? null : idAsHeader(options.id);
    whenCommitted(() => {
      if (id !== null) this.#history.add(id, event);
      this.#broadcast(event);
    });
  }

  /** Ends the streams of all who listen now. Browsers reconnect unless the route then refuses. */
  close(): void {
    whenCommitted(() => {
      for (const subscription of this.#subscriptions) subscription.end();
    });
  }

  #broadcast(event: Uint8Array): void {
    for (const subscription of this.#subscriptions) subscription.push(event, this.#backlogLimit);
  }

  /** @internal */
  [INNER](lastId: string | null, first: Uint8Array | undefined): Subscription {
    const missed = lastId === null ? null : this.#history.after(lastId);
    // An id that is no longer known is older than all that is kept, unless `first` stands in for it.
    const opening = missed !== null && (missed.found || first === undefined) ? missed.events : [];
    if (this.#retry !== null) opening.unshift(this.#retry);
    if (first !== undefined) opening.push(first);
    const subscription = new Subscription(opening, this.#onLeave);
    if (this.listeners === 0) {
      this.#timer = setInterval(() => this.#broadcast(HEARTBEAT), this.#heartbeat);
      Deno.unrefTimer(this.#timer);
    }
    this.#subscriptions.add(subscription);
    return subscription;
  }

  readonly #onLeave = (subscription: Subscription): void => {
    if (this.#subscriptions.delete(subscription) && this.listeners === 0) {
      clearInterval(this.#timer);
    }
  };
}

/** A copy of `response` that listens to its channel from now on. */
export function openEvents(response: Response, body: EventsBody, request: Request): Response {
  const { channel, options: { first, ...options } } = body;
  // A cell's feed takes listeners in the same way.
  const feed = channel as Partial<EventChannel> | null;
  if (feed?.[INNER] === undefined) {
    throw new TypeError(`Cannot stream events from ${quote(channel)}: expected an EventChannel`);
  }
  const opened = copyResponse(response).header("X-Accel-Buffering", "no");
  if (!opened.headers.has("cache-control")) opened.header("Cache-Control", "no-cache");
  partsOf(opened).content = feed[INNER](
    request.headers.get("last-event-id") || null,
    first === undefined ? undefined : encodeEvent(first, options),
  );
  return opened;
}
