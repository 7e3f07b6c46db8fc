// Those who listen to one feed, as event streams or as sockets, and what is kept for those who return.
import type { EventFeed } from "../message/described_body.ts";
import { quote } from "../runtime/check.ts";
import { INNER } from "../runtime/inner.ts";
import { inScope } from "../runtime/scope.ts";
import { HEARTBEAT, idAsHeader } from "./encode.ts";
import type { FeedEvent } from "./event.ts";
import { History } from "./history.ts";
import { Subscription } from "./subscription.ts";

/** A socket, as a feed knows it. */
export interface FeedMember {
  deliver(event: FeedEvent): void;
  onFeedClosed(): void;
}

export interface AudienceSettings {
  readonly history: number;
  readonly heartbeat: number;
  readonly backlogLimit: number;
  /** What each stream starts with. */
  readonly retry: Uint8Array | null;
}

export class Audience {
  readonly #settings: AudienceSettings;
  readonly #history: History;
  readonly #streams = new Set<Subscription>();
  readonly #sockets = new Set<FeedMember>();
  #timer: ReturnType<typeof setInterval> | undefined;

  constructor(settings: AudienceSettings) {
    this.#settings = settings;
    this.#history = new History(settings.history);
  }

  get size(): number {
    return this.#streams.size + this.#sockets.size;
  }

  publish(event: FeedEvent): void {
    if (event.id !== undefined) this.#history.add(idAsHeader(event.id), event.encoded!);
    if (this.#streams.size > 0 && event.encoded !== null) this.#push(event.encoded);
    for (const socket of this.#sockets) socket.deliver(event);
  }

  #push(bytes: Uint8Array): void {
    for (const stream of this.#streams) stream.push(bytes, this.#settings.backlogLimit);
  }

  close(): void {
    for (const stream of this.#streams) stream.end();
    for (const socket of this.#sockets) socket.onFeedClosed();
  }

  /** Returns whether the socket is new. */
  add(socket: FeedMember): boolean {
    return this.#sockets.size < this.#sockets.add(socket).size;
  }

  delete(socket: FeedMember): boolean {
    return this.#sockets.delete(socket);
  }

  subscribe(lastId: string | null, first: Uint8Array | null): Subscription {
    const { retry, heartbeat } = this.#settings;
    const missed = lastId === null ? null : this.#history.after(lastId);
    // An id that is no longer known is older than all that is kept, unless `first` stands in for it.
    const opening = missed !== null && (missed.found || first === null) ? missed.events : [];
    if (retry !== null) opening.unshift(retry);
    if (first !== null) opening.push(first);
    const stream = new Subscription(opening, this.#onLeave);
    if (this.#streams.size === 0) {
      this.#timer = inScope(
        null,
        (beat) => setInterval(beat, heartbeat),
        () => this.#push(HEARTBEAT),
      );
      Deno.unrefTimer(this.#timer);
    }
    this.#streams.add(stream);
    return stream;
  }

  readonly #onLeave = (stream: Subscription): void => {
    if (this.#streams.delete(stream) && this.#streams.size === 0) clearInterval(this.#timer);
  };
}

/**
 * Checks a feed now, and gives the way to its audience. That is asked only at the moment of joining,
 * since a cell keeps none while nobody listens.
 */
export function audienceOf(action: string, feed: EventFeed): () => Audience {
  const find = (feed as { [INNER]?: () => Audience } | null)?.[INNER];
  if (typeof find === "function") return () => find.call(feed);
  throw new TypeError(`Cannot ${action} ${quote(feed)}: expected an EventChannel`);
}
