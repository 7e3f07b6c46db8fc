import { allocate } from "./slab.ts";

const FIRST_CAPACITY = 1024;
/** The least that is read straight into the body. */
const MIN_READ_CAPACITY = 16 * 1024;
const EMPTY = new Uint8Array(0);

/** A body that arrives in pieces. Its memory follows the bytes received, not the length declared. */
export class BodyBuffer {
  #bytes = EMPTY;
  readonly #most: number;
  length = 0;

  /** `most` is the length that the body cannot exceed. */
  constructor(most: number) {
    this.#most = most;
  }

  get capacity(): number {
    return this.#bytes.length;
  }

  #reserve(needed: number): void {
    if (needed <= this.capacity) return;
    // Growing fourfold copies a third of the body in all; doubling would copy all of it.
    const capacity = Math.min(this.#most, Math.max(FIRST_CAPACITY, needed, this.capacity * 4));
    const bytes = allocate(capacity);
    if (this.length > 0) bytes.set(this.bytes);
    this.#bytes = bytes;
  }

  append(bytes: Uint8Array): void {
    this.#reserve(this.length + bytes.length);
    this.#bytes.set(bytes, this.length);
    this.length += bytes.length;
  }

  /** Room to read into; add to `length` what was read. */
  space(): Uint8Array {
    this.#reserve(Math.max(this.length + 1, Math.min(this.#most, MIN_READ_CAPACITY)));
    return this.#bytes.subarray(this.length);
  }

  /** The body so far. */
  get bytes(): Uint8Array<ArrayBuffer> {
    return this.#bytes.subarray(0, this.length);
  }
}
