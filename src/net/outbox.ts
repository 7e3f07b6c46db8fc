// What a connection has still to write. Pieces are gathered until `flush`, so that the answers to
// one read leave in one write.
import { writeByteText } from "../http1/bytes.ts";
import { allocate } from "../http1/slab.ts";
import type { Socket } from "./socket.ts";

/** Pieces are joined up to this size, and a connection takes no further request above it. */
export const WRITE_SIZE = 80 * 1024;

/** Joins above this size borrow a buffer: a new one for each doubles the garbage of a download. */
const BORROW_ABOVE = 16 * 1024;
/** Shared by all connections, since most writes are over before the next begins. */
let spare: Uint8Array | null = null;

export interface OutboxOwner {
  /** Some bytes have left. */
  onWritten(): void;
  /** The connection is broken. */
  close(): void;
}

export class Outbox {
  readonly #socket: Socket;
  readonly #owner: OutboxOwner;
  /** Text has one character per byte. */
  #pieces: (string | Uint8Array)[] = [];
  /** The last piece, while it is text. */
  #text = "";
  #writing: Uint8Array | null = null;
  #borrowed: Uint8Array | null = null;
  /** The bytes not yet written. */
  size = 0;
  /** The bytes ever added. */
  total = 0;

  constructor(socket: Socket, owner: OutboxOwner) {
    this.#socket = socket;
    this.#owner = owner;
  }

  /** Bytes must not change until they are written. */
  add(piece: string | Uint8Array): void {
    this.size += piece.length;
    this.total += piece.length;
    if (typeof piece === "string") this.#text += piece;
    else {
      this.#sealText();
      this.#pieces.push(piece);
    }
  }

  #sealText(): void {
    if (this.#text !== "") this.#pieces.push(this.#text);
    this.#text = "";
  }

  flush(): void {
    if (this.#writing === null && this.size > 0) this.#write(this.#nextBytes());
  }

  #nextBytes(): Uint8Array {
    if (this.#pieces.length === 0) {
      const bytes = allocate(this.size);
      writeByteText(this.#text, bytes);
      this.#text = "";
      return bytes;
    }
    this.#sealText();
    const pieces = this.#pieces;
    let count = 1, length = pieces[0].length;
    while (count < pieces.length && length + pieces[count].length <= WRITE_SIZE) {
      length += pieces[count++].length;
    }
    const taken = pieces.splice(0, count);
    if (count === 1 && typeof taken[0] !== "string") return taken[0];
    const bytes = this.#room(length);
    let offset = 0;
    for (const piece of taken) {
      if (typeof piece === "string") {
        writeByteText(piece, bytes.subarray(offset, offset + piece.length));
      } else bytes.set(piece, offset);
      offset += piece.length;
    }
    return bytes;
  }

  #room(length: number): Uint8Array {
    if (length <= BORROW_ABOVE || length > WRITE_SIZE) return allocate(length);
    this.#borrowed = spare ?? new Uint8Array(WRITE_SIZE);
    spare = null;
    return this.#borrowed.subarray(0, length);
  }

  #write(bytes: Uint8Array): void {
    this.#writing = bytes;
    this.#socket.write(bytes).then(this.#onWrite, this.#onError);
  }

  readonly #onWrite = (count: number): void => {
    const bytes = this.#writing!;
    this.#writing = null;
    this.size -= count;
    if (count < bytes.length) this.#write(bytes.subarray(count));
    else if (this.#borrowed !== null) {
      spare = this.#borrowed;
      this.#borrowed = null;
    }
    this.#owner.onWritten();
  };

  readonly #onError = (): void => this.#owner.close();
}
