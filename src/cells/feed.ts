// A cell's events. Its listeners are a channel apart from the cell, so they stay when it is evicted.
import { Buffer } from "node:buffer";
import type { Audience } from "../events/audience.ts";
import { EventChannel } from "../events/channel.ts";
import { FeedEvent } from "../events/event.ts";
import type { Json } from "../message/body.ts";
import type { EventFeed, SendOptions } from "../message/described_body.ts";
import { INNER } from "../runtime/inner.ts";
import { logError } from "../runtime/log.ts";
import type { Draft } from "./draft.ts";
import { isLonger } from "./encode.ts";
import { detach } from "./names.ts";

/** For its data, which travels in the commit to other replicas. A socket's largest message fits. */
const EVENT_LIMIT = 1024 * 1024;
const FIRST_SWEEP = 64;

/** The channels of one kind's cells. */
export class Feeds {
  readonly #channels = new Map<string, EventChannel>();
  #sweepAt = FIRST_SWEEP;

  /** For a listener that joins at once: a channel that has none may be dropped. */
  open(key: string): EventChannel {
    let channel = this.#channels.get(key);
    if (channel !== undefined) return channel;
    if (this.#channels.size >= this.#sweepAt) {
      for (const [key, { listeners }] of this.#channels) {
        if (listeners === 0) this.#channels.delete(key);
      }
      this.#sweepAt = FIRST_SWEEP + 2 * this.#channels.size;
    }
    this.#channels.set(detach(key), channel = new EventChannel({ history: 0 }));
    return channel;
  }

  find(key: string): EventChannel | null {
    return this.#channels.get(key) ?? null;
  }

  /** Passes on what another replica has committed. */
  receive(key: string, events: readonly string[]): void {
    const channel = this.find(key);
    if (channel === null) return;
    try {
      for (const event of events) {
        const { data, base64, ...options } = JSON.parse(event);
        channel.send(data ?? Uint8Array.fromBase64(base64), options);
      }
    } catch (error) {
      logError("an event of another replica could not be read, so its listeners are ended:", error);
      channel.close();
    }
  }

  /** Ends a cell's listeners, so that they reconnect. */
  end(key: string): void {
    this.find(key)?.close();
  }

  endAll(): void {
    for (const channel of this.#channels.values()) channel.close();
  }
}

/** A cell's feed, for `Response.events` and `socket.join`. It has no history. */
export interface CellEvents extends EventFeed {
  /** Sends text or `Json(…)` to every listener, or bytes to the sockets, after the commit. */
  send(data: string | Json | Uint8Array | ArrayBuffer, options?: SendOptions): void;
}

/** `cell.events`, for one turn. */
export class Feed implements CellEvents {
  readonly #draft: Draft;

  constructor(draft: Draft) {
    this.#draft = draft;
  }

  /** For a listener that joins at once. By then the turn has been committed. */
  [INNER](): Audience {
    const { kind, copy } = this.#draft;
    return kind.feeds.open(copy.key)[INNER]();
  }

  get listeners(): number {
    const draft = this.#draft;
    draft.checkOpen();
    return draft.kind.feeds.find(draft.copy.key)?.listeners ?? 0;
  }

  send(given: string | Json | Uint8Array | ArrayBuffer, options: SendOptions = {}): void {
    const draft = this.#draft, { kind: { feeds, store }, copy: { key } } = draft;
    draft.checkOpen();
    const event = new FeedEvent(given, options), { data } = event;
    if (typeof data === "string" ? isLonger(data, EVENT_LIMIT) : data.length > EVENT_LIMIT) {
      throw new RangeError(
        `Cannot send an event of ${Buffer.byteLength(data)} bytes: the limit is ${EVENT_LIMIT}; ` +
          "send its name, and let the client fetch it",
      );
    }
    if (store.shared) {
      const sent = typeof data === "string"
        ? { data, event: options.event, id: options.id }
        : { base64: data.toBase64() };
      (draft.delta.events ??= []).push(JSON.stringify(sent));
    }
    draft.afterCommit(() => feeds.find(key)?.[INNER]().publish(event));
  }
}
