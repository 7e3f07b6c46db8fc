// A cell's events. Its listeners are a channel apart from the cell, so they stay when it is evicted.
import { EventChannel } from "../events/channel.ts";
import { encodeEvent } from "../events/encode.ts";
import type { Subscription } from "../events/subscription.ts";
import type { Json } from "../message/body.ts";
import type { EventFeed, EventOptions } from "../message/described_body.ts";
import { checkOptions } from "../runtime/check.ts";
import { INNER } from "../runtime/inner.ts";
import { logError } from "../runtime/log.ts";
import type { Draft } from "./draft.ts";
import { detach } from "./names.ts";

/** An event travels in its commit to other replicas, and no listener may fall further behind. */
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
        const { data, ...options } = JSON.parse(event);
        channel.send(data, options);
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

/** `cell.events`, for one turn. */
export class Feed implements EventFeed {
  readonly #draft: Draft;

  constructor(draft: Draft) {
    this.#draft = draft;
  }

  /** Adds a listener, as a channel does. By then the turn has been committed. */
  [INNER](...args: Parameters<EventChannel[typeof INNER]>): Subscription {
    const { kind, copy } = this.#draft;
    return kind.feeds.open(copy.key)[INNER](...args);
  }

  get listeners(): number {
    const draft = this.#draft;
    draft.checkOpen();
    return draft.kind.feeds.find(draft.copy.key)?.listeners ?? 0;
  }

  send(data: string | Json, given: EventOptions = {}): void {
    const draft = this.#draft, { kind: { feeds, store }, copy: { key } } = draft;
    draft.checkOpen();
    checkOptions("send event", given, ["event", "id"]);
    const options = { ...given }, { length } = encodeEvent(data, options);
    if (length > EVENT_LIMIT) {
      throw new RangeError(
        `Cannot send an event of ${length} bytes: the limit is ${EVENT_LIMIT}; send its name, ` +
          "and let the client fetch it",
      );
    }
    if (store.shared) {
      (draft.delta.events ??= []).push(JSON.stringify({ data: `${data}`, ...options }));
    }
    draft.afterCommit(() => feeds.find(key)?.send(data, options));
  }
}
