// Reads requests in two steps, head and then body, so that a server can choose a route's limit, or
// answer `Expect`, in between. It does no I/O: bytes are copied in, or read straight into `space()`.
import { bodyTooLarge } from "../http/http_error.ts";
import type { Incoming } from "../http/incoming.ts";
import { BodyBuffer } from "./body_buffer.ts";
import { CR, LF } from "./bytes.ts";
import { ChunkedDecoder } from "./chunked.ts";
import { CHUNKED, framingOf, NO_BODY } from "./framing.ts";
import { HeadScanner } from "./head_scanner.ts";
import { InputBuffer } from "./input_buffer.ts";
import { copyOf } from "./slab.ts";

export const DEFAULT_HEAD_LIMIT = 64 * 1024;
export const DEFAULT_BODY_LIMIT = 8 * 1024 * 1024;

/** Small for heads, so that one client's pipelined requests are a short piece of work. */
const HEAD_READ_SIZE = 16 * 1024;
const BODY_READ_SIZE = 128 * 1024;

/** Most heads arrive whole, so readers share a scanner. One that stops midway keeps it to itself. */
let spareScanner: HeadScanner | null = null;

export class RequestReader {
  readonly #input = new InputBuffer();
  readonly #headLimit: number;
  #scanner: HeadScanner | null = null;
  #limit = 0;
  /** Body bytes still to come where the length was declared, else `CHUNKED` or `NO_BODY`. */
  #remaining = NO_BODY;
  #chunks: ChunkedDecoder | null = null;
  #chunkedLength = 0;
  #body: BodyBuffer | null = null;
  #lentBody = false;
  #filled = 0;

  constructor(headLimit: number) {
    this.#headLimit = headLimit;
  }

  /** Whether unparsed bytes are waiting, half an empty line aside. */
  get hasInput(): boolean {
    const input = this.#input;
    return input.length > 1 || (input.length === 1 && input.bytes[input.start] !== CR);
  }

  /** How many of the bytes read into `space()` have been parsed or dropped. */
  get position(): number {
    return this.#filled - this.#input.length;
  }

  /** Whether nothing but whole empty lines is left. */
  isSpent(): boolean {
    this.#skipEmptyLines();
    return this.#input.length === 0;
  }

  /** Whether some of the current request's body is still unread. */
  get inBody(): boolean {
    return this.#remaining > 0 || this.#remaining === CHUNKED;
  }

  /** The memory that a body in several pieces has taken so far. */
  get bodyMemory(): number {
    return this.#body?.capacity ?? 0;
  }

  /** How much of a body in several pieces has been gathered. */
  get bodyLength(): number {
    return this.#body?.length ?? 0;
  }

  /** How much of the body is still unread; infinite where that is not known. */
  get bodyLeft(): number {
    return this.#remaining === CHUNKED ? Infinity : Math.max(0, this.#remaining);
  }

  /** Drops what has arrived of a body of known length, and returns whether that was all. */
  skipBody(): boolean {
    const count = Math.min(this.bodyLeft, this.#input.length);
    this.#input.start += count;
    return (this.#remaining -= count) <= 0;
  }

  /** Takes out all that is unparsed. */
  takeInput(): Uint8Array {
    const bytes = this.#input.peek(this.#input.length).slice();
    this.discard();
    return bytes;
  }

  push(bytes: Uint8Array): void {
    this.#input.append(bytes);
  }

  /** Room for the next read. Parsing may go on meanwhile; call `filled` before asking again. */
  space(): Uint8Array {
    this.#lentBody = this.#body !== null && this.#remaining > 0 && this.#input.length === 0;
    if (this.#lentBody) return this.#body!.space();
    return this.#input.space(this.inBody ? BODY_READ_SIZE : HEAD_READ_SIZE, !this.inBody);
  }

  filled(count: number): void {
    this.#filled += count;
    if (!this.#lentBody) this.#input.end += count;
    else if (this.#body !== null) {
      this.#body.length += count;
      this.#remaining -= count;
    }
  }

  /** Drops all that has arrived, for a connection that will read no further request. */
  discard(): void {
    this.#input.start = this.#input.end;
    this.#body = null;
  }

  /** The next head, or null until it is whole. Follow it with `beginBody`. */
  readHead(): Incoming | null {
    this.#skipEmptyLines();
    if (!this.hasInput) return null;
    if (this.#scanner === null) {
      this.#scanner = spareScanner ?? new HeadScanner();
      spareScanner = null;
    }
    const incoming = this.#scanner.scan(this.#input, this.#headLimit);
    if (incoming !== null) {
      spareScanner = this.#scanner;
      this.#scanner = null;
    }
    return incoming;
  }

  /** Some clients send an empty line after a body (RFC 9112 §2.2). */
  #skipEmptyLines(): void {
    const input = this.#input;
    while (
      input.length > 1 && input.bytes[input.start] === CR && input.bytes[input.start + 1] === LF
    ) input.start += 2;
  }

  /** Checks the framing, and returns whether the request has any. */
  beginBody(incoming: Incoming, limit: number): boolean {
    this.#remaining = framingOf(incoming);
    this.#limit = Math.min(limit, Number.MAX_SAFE_INTEGER);
    if (this.#remaining > this.#limit) throw bodyTooLarge(this.#limit);
    this.#chunks = this.#remaining === CHUNKED ? new ChunkedDecoder() : null;
    this.#chunkedLength = 0;
    return this.#remaining !== NO_BODY;
  }

  /** Gathers the body into `incoming`, and returns whether it is whole. */
  readBody(incoming: Incoming): boolean {
    const input = this.#input;
    if (this.#remaining === NO_BODY) return true;
    if (this.#body === null && this.#chunks === null && this.#remaining <= input.length) {
      incoming.body = copyOf(input.peek(this.#remaining));
      input.start += this.#remaining;
      this.#remaining = 0;
      return true;
    }
    if (this.#body === null && input.length === 0) return false;
    const body = this.#body ??= new BodyBuffer(this.#chunks ? this.#limit : this.#remaining);
    this.readPieces(incoming, (data) => body.append(data));
    if (this.inBody) return false;
    incoming.body = body.bytes;
    this.#body = null;
    return true;
  }

  /** Passes on what has arrived of the body, as views that are valid until the next read. */
  readPieces(incoming: Incoming, onData: (data: Uint8Array) => void): void {
    const input = this.#input;
    const chunks = this.#chunks;
    if (!this.inBody || input.length === 0) return;
    if (chunks === null) {
      const data = input.peek(Math.min(this.#remaining, input.length));
      input.start += data.length;
      this.#remaining -= data.length;
      return onData(data);
    }
    input.start += chunks.push(input.peek(input.length), (data) => {
      this.#chunkedLength += data.length;
      if (this.#chunkedLength > this.#limit) throw bodyTooLarge(this.#limit);
      onData(data);
    });
    if (!chunks.done) return;
    incoming.trailers = chunks.trailers;
    this.#remaining = 0;
  }
}
