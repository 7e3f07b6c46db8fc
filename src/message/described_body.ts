// Bodies that a handler only describes. The server opens them once the turn is over.
import type { Json } from "./body.ts";

/** What an event stream tells of an event beside its data. */
export interface EventOptions {
  /** The event's type, which a browser listens for by name. Default `"message"`. */
  event?: string;
  /** The id that a client sends back in `Last-Event-ID` to get what it missed. */
  id?: string | number;
}

/** Options of {@linkcode EventChannel.send}. */
export interface SendOptions extends EventOptions {
  /** A socket that is left out, such as the sender. */
  except?: { readonly id: string; readonly protocol: string | null } | null;
}

/** Options of {@linkcode Response.events}. */
export interface EventStreamOptions extends EventOptions {
  /** A first event for this listener alone, such as the current state; `event` and `id` are its. */
  first?: string | Json;
}

/** What `Response.events` takes: an `EventChannel`. */
export interface EventFeed {
  /** How many clients are listening. */
  readonly listeners: number;
  /** Sends an event to all of them. */
  send(data: string | Json, options?: EventOptions): void;
}

export class FileBody {
  constructor(readonly path: string | URL) {}
}

export class EventsBody {
  constructor(readonly channel: EventFeed, readonly options: EventStreamOptions) {}
}

/** What a 101 has in place of a body: the protocol that takes the socket over. */
export abstract class Upgrade {
  /** The 101 will not be sent, or its client has gone. It may be called more than once. */
  abstract discard(): void;
}
