/** What an idle connection holds. It fits most requests whole. */
const SMALL = 2 * 1024;

/** Bytes that have arrived and are not yet parsed: those of `bytes` from `start` to `end`. */
export class InputBuffer {
  bytes: Uint8Array<ArrayBuffer> = new Uint8Array(SMALL);
  start = 0;
  end = 0;

  get length(): number {
    return this.end - this.start;
  }

  /** A view of the next `length` bytes, valid until more are added. */
  peek(length: number): Uint8Array {
    return this.bytes.subarray(this.start, this.start + length);
  }

  /** Moves what is unparsed to the front of a buffer of `capacity` bytes. */
  #rebase(capacity: number): void {
    const { bytes, start, end } = this;
    if (capacity !== bytes.length) {
      this.bytes = new Uint8Array(capacity);
      this.bytes.set(bytes.subarray(start, end));
    } else if (start > 0 && start < end) bytes.copyWithin(0, start, end);
    this.start = 0;
    this.end = end - start;
  }

  /** Copies bytes in. */
  append(bytes: Uint8Array): void {
    if (this.length === 0) this.start = this.end = 0;
    if (this.end + bytes.length > this.bytes.length) {
      // Twice the need, so that moving the backlog is paid for by the bytes that then fit.
      this.#rebase(Math.max(SMALL, 2 * this.length + bytes.length));
    }
    this.bytes.set(bytes, this.end);
    this.end += bytes.length;
  }

  /**
   * Room to read into; add to `end` what was read. The buffer grows towards `readSize` while reads
   * fill it, and beyond only to hold what is unparsed.
   */
  space(readSize: number): Uint8Array {
    const size = this.bytes.length;
    const filled = this.end === size;
    if (this.length === 0) {
      const oversized = size > readSize || (!filled && readSize < size * 4 && this.end < SMALL);
      this.#rebase(oversized ? SMALL : filled ? Math.min(size * 4, readSize) : size);
      return this.bytes;
    }
    if (filled) this.#rebase(size < readSize || this.length > size / 2 ? size * 2 : size);
    return this.bytes.subarray(this.end);
  }
}
