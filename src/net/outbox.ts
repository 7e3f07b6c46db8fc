// What a connection has still to write. Pieces are gathered until `flush`, so that the answers to
// one read leave in one write.
import { writeByteText } from "../http1/bytes.ts";
import { logError } from "../runtime/log.ts";
import type { Socket } from "./socket.ts";
import { type BatchMember, joinBatch } from "./write_batch.ts";
import { BLOCK_SIZE, WriteBlock } from "./write_block.ts";

/** Pieces are joined up to this size, and a connection takes no further request above it. */
export const WRITE_SIZE = BLOCK_SIZE;

export interface OutboxOwner {
  /** Some bytes have left. */
  onWritten(): void;
  /** The connection is broken. */
  close(): void;
}

export class Outbox implements BatchMember {
  readonly #socket: Socket;
  readonly #owner: OutboxOwner;
  /** Text has one character per byte. */
  #pieces: (string | Uint8Array)[] = [];
  /** The last piece, while it is text. */
  #text = "";
  /** From `flush` until that write is over. */
  #busy = false;
  #writing: Uint8Array | null = null;
  #block: WriteBlock | null = null;
  /** The bytes not yet written. */
  size = 0;
  /** The bytes ever added. */
  total = 0;
  /** How many bytes of the next head or chunk size a `DepartureWatch` has added already. */
  ahead = 0;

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
    if (this.#busy || this.size === 0) return;
    this.#busy = true;
    joinBatch(this);
  }

  encode(): void {
    if (this.#isIntact()) this.#writing = this.#nextBytes();
  }

  send(): void {
    // Not at once: closing runs abort listeners, and the batch is in the middle of its loop.
    if (this.#writing === null) return queueMicrotask(() => this.#giveUp());
    const settle = (result: number | Error) =>
      typeof result === "number" ? this.#onWrite(result) : this.#owner.close();
    this.#socket.write(this.#writing).then(settle, settle);
  }

  /**
   * A stream's piece is not copied, so its buffer may have been transferred or resized since it was
   * added. The gap would be filled with what the shared block last held for another client.
   */
  #isIntact(): boolean {
    const pieces = this.#pieces;
    let length = this.#text.length;
    for (let i = 0; i < pieces.length; i++) length += pieces[i].length;
    return length === this.size;
  }

  #giveUp(): void {
    logError("a response failed midway: its bytes were transferred or resized before being sent");
    this.#owner.close();
  }

  #nextBytes(): Uint8Array {
    if (this.#pieces.length === 0) {
      const bytes = this.#room(this.size);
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
    if (length > BLOCK_SIZE) return new Uint8Array(length);
    this.#block = WriteBlock.withRoom(length);
    return this.#block.borrow(length);
  }

  #onWrite(count: number): void {
    const bytes = this.#writing!;
    this.size -= count;
    if (count < bytes.length) {
      this.#writing = bytes.subarray(count);
      this.send();
    } else {
      this.#block?.giveBack();
      this.#block = this.#writing = null;
      this.#busy = false;
    }
    this.#owner.onWritten();
  }
}
