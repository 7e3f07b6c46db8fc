// Reads a connection's bytes into its parser, one read at a time.
import type { RequestReader } from "../http1/reader.ts";
import { HandedSocket } from "./handover.ts";
import { beginRead, endRead, scheduleRead } from "./schedule.ts";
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
  #owner: InboxOwner;
  #read: "none" | "put off" | "under way" = "none";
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

  /** Starts a read, now or in a later pass, unless one is under way. */
  fill(): void {
    if (this.#read !== "none" || this.ended) return;
    this.#read = "put off";
    scheduleRead(this, this.#full);
  }

  /** Reads only to learn whether the client has gone, and so no more than there is room for. */
  watch(): void {
    const reader = this.#reader;
    if (!reader.hasInput || !(this.#full || reader.inBody)) this.fill();
  }

  read(): void {
    if (this.#read !== "put off") return;
    this.#read = "under way";
    const space = this.#reader.space();
    this.#room = space.length;
    beginRead();
    this.#socket.read(space).then(this.#onRead, this.#onRead);
  }

  /** It takes the error too, since each function adds to the size of every connection. */
  readonly #onRead = (count: number | null | Error): void => {
    endRead();
    if (count !== null && typeof count !== "number") return this.#owner.close();
    this.#read = "none";
    this.#full = count === this.#room;
    if (count === null) this.ended = true;
    else this.#reader.filled(count);
    this.#owner.onRead();
  };

  /** Drops a read that was put off. */
  stop(): void {
    if (this.#read === "put off") this.#read = "none";
  }

  /** Gives up the socket, with the bytes that were not parsed and the read that is under way. */
  handOver(): Socket {
    const reader = this.#reader;
    this.stop();
    const coming = this.#read === "none"
      ? null
      : new Promise<Uint8Array | null>((resolve, reject) => {
        this.#owner = {
          onRead: () => resolve(this.ended ? null : reader.takeInput()),
          close: () => reject(new Error("the connection is broken")),
        };
      });
    return new HandedSocket(this.#socket, reader.takeInput(), coming);
  }
}
