/** What a connection starts with. A larger first request costs one more read. */
const FIRST_SIZE = 512;
/** The most that it keeps while it waits for a request. */
const IDLE_SIZE = 2 * 1024;

/** Bytes that have arrived and are not yet parsed: those of `bytes` from `start` to `end`. */
export class InputBuffer {
  #buffer = new ArrayBuffer(FIRST_SIZE);
  #view: DataView | null = null;
  bytes: Uint8Array<ArrayBuffer> = new Uint8Array(this.#buffer);
  start = 0;
  end = 0;

  get length(): number {
    return this.end - this.start;
  }

  /** The same memory as `bytes`, for reading several at once. An idle connection keeps none. */
  get view(): DataView {
    return this.#view ??= new DataView(this.#buffer);
  }

  /** A view of the next `length` bytes, valid until more are added. */
  peek(length: number): Uint8Array {
    // In half the time of `subarray`.
    return new Uint8Array(this.#buffer, this.start, length);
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
    this.start = 0;
    this.end = end - start;
  }

  /** Copies bytes in. */
  append(bytes: Uint8Array): void {
    if (this.length === 0) this.start = this.end = 0;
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
      this.#view = null;
      const oversized = size > readSize || (size > IDLE_SIZE && mayIdle && !filled);
      this.#rebase(oversized ? IDLE_SIZE : filled ? Math.min(size * 4, readSize) : size);
      return this.bytes;
    }
    if (filled) this.#rebase(size < readSize || this.length > size / 2 ? size * 2 : size);
    return this.bytes.subarray(this.end);
  }
}
