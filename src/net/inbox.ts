// Reads a connection's bytes into its parser, one read at a time.
import type { RequestReader } from "../http1/reader.ts";
import type { Socket } from "./socket.ts";

export interface InboxOwner {
  /** Some bytes have come, or the client has stopped sending. */
  onRead(): void;
  /** The connection is broken. */
  close(): void;
}

export class Inbox {
  readonly #socket: Socket;
  readonly #reader: RequestReader;
  readonly #owner: InboxOwner;
  #reading = false;
  #room = 0;
  /** Whether the last read filled its room, so that more is likely to be waiting. */
  #full = false;
  #deferred: ReturnType<typeof setImmediate> | null = null;
  /** Whether the client has stopped sending. */
  ended = false;

  constructor(socket: Socket, reader: RequestReader, owner: InboxOwner) {
    this.#socket = socket;
    this.#reader = reader;
    this.#owner = owner;
  }

  /** Starts a read, unless one is under way. */
  fill(): void {
    if (this.#reading || this.ended) return;
    this.#reading = true;
    // A read that finds bytes waiting resolves as a microtask, up to 128 times in a row, during
    // which no other connection and no timer runs.
    if (this.#full) this.#deferred = setImmediate(() => this.#read());
    else this.#read();
  }

  /** Reads only to learn whether the client has gone, and so no more than there is room for. */
  watch(): void {
    const reader = this.#reader;
    if (!reader.hasInput || !(this.#full || reader.inBody)) this.fill();
  }

  #read(): void {
    const space = this.#reader.space();
    this.#deferred = null;
    this.#room = space.length;
    this.#socket.read(space).then(this.#onRead, this.#onError);
  }

  readonly #onRead = (count: number | null): void => {
    this.#reading = false;
    this.#full = count === this.#room;
    if (count === null) this.ended = true;
    else this.#reader.filled(count);
    this.#owner.onRead();
  };

  readonly #onError = (): void => this.#owner.close();

  stop(): void {
    if (this.#deferred !== null) clearImmediate(this.#deferred);
  }
}
