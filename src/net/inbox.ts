// Reads a connection's bytes into its parser, one read at a time.
import type { RequestReader } from "../http1/reader.ts";
import type { Socket } from "./socket.ts";
import { isCrowded } from "./write_batch.ts";

export interface InboxOwner {
  /** Some bytes have come, or the client has stopped sending. */
  onRead(): void;
  /** The connection is broken. */
  close(): void;
}

export class Inbox {
  /** Those that read in the next pass of the event loop. */
  static readonly #putOff: Inbox[] = [];
  readonly #socket: Socket;
  readonly #reader: RequestReader;
  readonly #owner: InboxOwner;
  /** Whether a read is under way or put off. */
  #reading = false;
  #room = 0;
  /** Whether the last read filled its room, so that more is likely to be waiting. */
  #full = false;
  /** Whether the client has stopped sending. */
  ended = false;

  constructor(socket: Socket, reader: RequestReader, owner: InboxOwner) {
    this.#socket = socket;
    this.#reader = reader;
    this.#owner = owner;
  }

  /** Starts a read, now or in the next pass, unless one is under way. */
  fill(): void {
    if (this.#reading || this.ended) return;
    this.#reading = true;
    // After a full read it is put off for fairness: a read that finds bytes waiting resolves as a
    // microtask, up to 128 times in a row, during which no other connection and no timer runs.
    // In a crowd it is put off for memory: V8 collects between passes, a pending read is a kilobyte
    // that survives, and the young generation grows by what survives.
    if (!this.#full && !isCrowded()) this.#read();
    else if (Inbox.#putOff.push(this) === 1) setImmediate(Inbox.#readAll);
  }

  static #readAll(): void {
    for (const inbox of Inbox.#putOff.splice(0)) if (inbox.#reading) inbox.#read();
  }

  /** Reads only to learn whether the client has gone, and so no more than there is room for. */
  watch(): void {
    const reader = this.#reader;
    if (!reader.hasInput || !(this.#full || reader.inBody)) this.fill();
  }

  #read(): void {
    const space = this.#reader.space();
    this.#room = space.length;
    this.#socket.read(space).then(this.#onRead, this.#onRead);
  }

  /** It takes the error too, since each function adds to the size of every connection. */
  readonly #onRead = (count: number | null | Error): void => {
    if (count !== null && typeof count !== "number") return this.#owner.close();
    this.#reading = false;
    this.#full = count === this.#room;
    if (count === null) this.ended = true;
    else this.#reader.filled(count);
    this.#owner.onRead();
  };

  /** Drops a read that was put off. */
  stop(): void {
    this.#reading = false;
  }
}
