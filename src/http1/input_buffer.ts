import { asciiText } from "./bytes.ts";

/** What a connection starts with. A larger first request takes further reads, as it doubles. */
const FIRST_SIZE = 512;
/** The most that it keeps while it waits for a request. */
const IDLE_SIZE = 2 * 1024;
/** The most that is decoded ahead. A request that is kept holds on to all of it. */
const TEXT_SIZE = 1024;

/** Bytes that have arrived and are not yet parsed: those of `bytes` from `start` to `end`. */
export class InputBuffer {
  #buffer = new ArrayBuffer(FIRST_SIZE);
  #view: DataView | null = null;
  bytes: Uint8Array<ArrayBuffer> = new Uint8Array(this.#buffer);
  /** Bytes that were decoded ahead, and where they start. */
  #text = "";
  #textStart = 0;
  start = 0;
  end = 0;

  get length(): number {
    return this.end - this.start;
  }

  /** The same memory as `bytes`, for reading several at once. */
  get view(): DataView {
    return this.#view ??= new DataView(this.#buffer);
  }

  /** A view of the next `length` bytes, valid until more are added. */
  peek(length: number): Uint8Array {
    // In half the time of `subarray`.
    return new Uint8Array(this.#buffer, this.start, length);
  }

  /**
   * The next `length` bytes as text, or null unless they are all ASCII. With `ahead`, the bytes after
   * them are decoded in the same call and kept, since a call costs more than its bytes do.
   */
  text(length: number, ahead: boolean): string | null {
    if (this.start + length > this.#textStart + this.#text.length) {
      const reach = ahead ? Math.min(this.length, TEXT_SIZE) : 0;
      const text = reach > length ? asciiText(this.peek(reach)) : null;
      if (text === null) return asciiText(this.peek(length));
      this.#text = text;
      this.#textStart = this.start;
    }
    const from = this.start - this.#textStart;
    return this.#text.slice(from, from + length);
  }

  /** Moves what is unparsed to the front of a buffer of `capacity` bytes. */
  #rebase(capacity: number): void {
    const { bytes, start, end } = this;
    if (capacity !== bytes.length) {
      this.#buffer = new ArrayBuffer(capacity);
      this.#view = null;
      this.bytes = new Uint8Array(this.#buffer);
      if (start < end) this.bytes.set(bytes.subarray(start, end));
    } else if (start > 0 && start < end) bytes.copyWithin(0, start, end);
    this.#restart(end - start);
  }

  #restart(length: number): void {
    this.#text = "";
    this.#textStart = this.start = 0;
    this.end = length;
  }

  /** Copies bytes in. */
  append(bytes: Uint8Array): void {
    if (this.length === 0) this.#restart(0);
    if (this.end + bytes.length > this.bytes.length) {
      // Twice the need, so that moving the backlog is paid for by the bytes that then fit.
      this.#rebase(Math.max(IDLE_SIZE, 2 * this.length + bytes.length));
    }
    this.bytes.set(bytes, this.end);
    this.end += bytes.length;
  }

  /**
   * Room to read into; add to `end` what was read. The buffer grows towards `readSize` while reads
   * fill it, and beyond only to hold what is unparsed. It shrinks before a read that `mayIdle`.
   */
  space(readSize: number, mayIdle: boolean): Uint8Array {
    const size = this.bytes.length;
    const filled = this.end === size;
    if (this.length === 0) {
      const oversized = size > readSize || (size > IDLE_SIZE && mayIdle && !filled);
      this.#rebase(oversized ? IDLE_SIZE : filled ? Math.min(size * 4, readSize) : size);
      return this.bytes;
    }
    if (filled) this.#rebase(size < readSize || this.length > size / 2 ? size * 2 : size);
    return this.bytes.subarray(this.end);
  }
}
