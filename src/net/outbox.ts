// What a connection has still to write. Pieces are gathered until `flush`, so that the answers to
// one read leave in one write.
import { writeByteText } from "../http1/bytes.ts";
import { logError } from "../runtime/log.ts";
import { type BatchMember, joinBatch } from "./schedule.ts";
import type { Socket } from "./socket.ts";
import { BLOCK_SIZE, WriteBlock } from "./write_block.ts";

/** How every response starts. */
const HEAD_START = "HTTP/1.1 ";
/** Parsers limit the digits of a chunk's size. */
const MAX_ZEROS = 4;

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
  /** How many bytes of the next head or chunk size have left already, as probes. */
  #ahead = 0;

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

  /** Whether it holds a whole write already, so that nothing more should be produced for it. */
  get full(): boolean {
    return this.size >= BLOCK_SIZE;
  }

  addHead(head: string): void {
    this.add(this.#ahead === 0 ? head : head.slice(this.#ahead));
    this.#ahead = 0;
  }

  addChunkSize(line: string): void {
    this.add(line);
    this.#ahead = 0;
  }

  /** Writes a byte that is harmless: the next of the coming head, or a zero before a chunk's size. */
  probe(next: "head" | "chunk"): void {
    if (this.size > 0 || this.#ahead >= (next === "head" ? HEAD_START.length : MAX_ZEROS)) return;
    this.add(next === "head" ? HEAD_START[this.#ahead] : "0");
    this.#ahead++;
    this.flush();
  }

  /** The body has failed. Python would take probes that nothing follows for the last chunk. */
  breakOff(): void {
    if (this.#ahead > 0) this.addChunkSize("1\r\n");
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
    while (count < pieces.length && length + pieces[count].length <= BLOCK_SIZE) {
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
