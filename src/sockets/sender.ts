// Writes a socket's frames, one write at a time, and knows how far behind the client is.
import type { Socket } from "../net/socket.ts";
import { FrameQueue, JOIN_SIZE } from "./frame_queue.ts";

export interface SenderOwner {
  /** Some bytes have left, or none ever will. */
  onWritten(): void;
}

export class Sender {
  readonly #owner: SenderOwner;
  readonly #queue = new FrameQueue();
  #socket: Socket | null = null;
  #writing: Uint8Array | null = null;
  /** The bytes added since the last `flush`, and the most that any since the last drain had. */
  #burst = 0;
  #largestBurst = 0;
  #settle: ((result: number | Error) => void) | null = null;
  /** Whether a write has failed. What is added from then on is dropped. */
  broken = false;

  constructor(owner: SenderOwner) {
    this.#owner = owner;
  }

  /** The bytes not yet written. */
  get size(): number {
    return this.#queue.size + (this.#writing === null ? 0 : this.#writing.length);
  }

  /** The size without the largest burst, since no client can keep up with what is sent at once. */
  get lag(): number {
    return this.size - Math.max(this.#burst, this.#largestBurst);
  }

  add(frame: Uint8Array): void {
    if (this.broken) return;
    this.#queue.add(frame);
    this.#burst += frame.length;
  }

  /** Drops all frames of which nothing has been written. */
  clear(): void {
    this.#queue.clear();
  }

  flush(socket: Socket): void {
    this.#socket = socket;
    if (this.#burst > this.#largestBurst) this.#largestBurst = this.#burst;
    this.#burst = 0;
    if (this.#writing === null && this.#queue.size > 0) this.#write(this.#queue.take());
  }

  #write(bytes: Uint8Array): void {
    const settle = this.#settle ??= (result) => this.#onWrite(result);
    this.#socket!.write(this.#writing = bytes).then(settle, settle);
  }

  #onWrite(result: number | Error): void {
    const bytes = this.#writing!;
    this.#writing = null;
    if (typeof result !== "number") {
      this.broken = true;
      this.clear();
    } else if (result < bytes.length) this.#write(bytes.subarray(result));
    else if (this.#queue.size >= JOIN_SIZE) this.#write(this.#queue.take());
    if (this.size === 0) this.#largestBurst = 0;
    this.#owner.onWritten();
  }
}
