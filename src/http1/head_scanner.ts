// Finds and validates a request's head (RFC 9112 §2 to §5). It looks at each byte once, and stops
// and resumes anywhere, so a head that trickles in costs no more than one that comes whole.
import { FieldLines } from "../http/headers.ts";
import { HttpError } from "../http/http_error.ts";
import { Incoming } from "../http/incoming.ts";
import { isBlank } from "../http/syntax.ts";
import {
  byteText,
  COLON,
  CR,
  fieldTextEnd,
  LF,
  nameOf,
  SPACE,
  TARGET,
  targetText,
  TOKEN,
} from "./bytes.ts";
import type { InputBuffer } from "./input_buffer.ts";

export const MAX_FIELDS = 256;

const IN_METHOD = 0;
const IN_TARGET = 1;
const IN_VERSION = 2;
const IN_NAME = 3;
const IN_VALUE = 4;

/** "0" stands for any digit. */
const VERSION = new TextEncoder().encode("HTTP/0.0\r\n");
const MAJOR = 5;
const MINOR = 7;
const ZERO = 0x30;
const LETTER_G = 0x47;
const TLS_HANDSHAKE = 0x16;

/** Whether the eight bytes at `at` are "HTTP/1.1". */
function isHttp11(view: DataView, at: number): boolean {
  return view.getUint32(at) === 0x48545450 && view.getUint32(at + 4) === 0x2f312e31;
}

function malformed(place: string, byte: number): HttpError {
  return new HttpError(400, `${place} has ${nameOf(byte)}`);
}

function badName(byte: number, atLineStart: boolean): HttpError {
  if (isBlank(byte)) {
    const fault = atLineStart ? "is folded or starts with a space" : "has a space before its colon";
    return new HttpError(400, `a header line ${fault}`);
  }
  if (byte === COLON) return new HttpError(400, "a header has no name");
  return byte === CR
    ? new HttpError(400, "a header has no colon")
    : malformed("a header name", byte);
}

/** The commonest come as constants, which compare and hash at once where a slice would not. */
function methodOf(head: string, length: number): string {
  if (length === 3 && head.startsWith("GET")) return "GET";
  return length === 4 && head.startsWith("POST") ? "POST" : head.slice(0, length);
}

export class HeadScanner {
  #state = IN_METHOD;
  // Positions count from the head's first byte, since the buffer may move between scans.
  #scanned = 0;
  #methodEnd = 0;
  #targetEnd = 0;
  /** Reused, and copied for each head: a new array would take twice the memory as it grew. */
  readonly #offsets: number[] = [];
  /** How many of the offsets are this head's. */
  #count = 0;

  /** Takes a whole head off the input, or returns null until there is one. */
  scan(input: InputBuffer, limit: number): Incoming | null {
    const { start } = input;
    const end = Math.min(input.end, start + limit);
    if (this.#state < IN_NAME) this.#scanRequestLine(input, end);
    if (this.#state >= IN_NAME && this.#scanFields(input, end)) return this.#take(input);
    if (end - start < limit) return null;
    throw this.#state < IN_NAME
      ? new HttpError(414, `the request line is over the limit of ${limit} bytes`)
      : new HttpError(431, `the request's head is over the limit of ${limit} bytes`);
  }

  #scanRequestLine({ bytes, view, start }: InputBuffer, end: number): void {
    let i = start + this.#scanned;
    if (this.#state === IN_METHOD) {
      while (i < end && TOKEN[bytes[i]] === 1) i++;
      if (i < end) {
        if (bytes[start] === TLS_HANDSHAKE) throw new HttpError(400, "this port does not use TLS");
        if (bytes[i] !== SPACE || i === start) throw malformed("the method", bytes[i]);
        this.#methodEnd = i++ - start;
        this.#state = IN_TARGET;
      }
    }
    if (this.#state === IN_TARGET) {
      while (i < end && TARGET[bytes[i]] === 1) i++;
      if (i < end) {
        if (bytes[i] === CR) throw new HttpError(400, "the request line has no HTTP version");
        if (bytes[i] !== SPACE) throw malformed("the request target", bytes[i]);
        if (i - start === this.#methodEnd + 1) throw new HttpError(400, "the target is empty");
        this.#targetEnd = i++ - start;
        this.#state = IN_VERSION;
      }
    }
    if (this.#state === IN_VERSION) {
      const versionStart = start + this.#targetEnd + 1;
      if (i + 8 <= end && i === versionStart && isHttp11(view, i)) i += 8;
      for (; i < end && i - versionStart < VERSION.length; i++) {
        const byte = bytes[i], expected = VERSION[i - versionStart];
        if (expected === ZERO ? byte >= ZERO && byte <= ZERO + 9 : byte === expected) continue;
        if (byte === LF) throw malformed("the request line", LF);
        if (expected === LF) throw malformed("the request line", CR);
        throw new HttpError(400, `the request line is not "METHOD /target HTTP/1.1"`);
      }
      if (i - versionStart === VERSION.length) {
        if (bytes[versionStart + MAJOR] !== ZERO + 1) {
          throw new HttpError(505, "only HTTP/1.1 and HTTP/1.0 are supported");
        }
        this.#offsets[this.#count++] = i - start;
        this.#state = IN_NAME;
      }
    }
    this.#scanned = i - start;
  }

  /** Whether the empty line was reached. A CR is passed only once the byte after it is there. */
  #scanFields({ bytes, view, start }: InputBuffer, end: number): boolean {
    const offsets = this.#offsets;
    let i = start + this.#scanned;
    let state = this.#state;
    for (;;) {
      if (state === IN_NAME) {
        while (i < end && TOKEN[bytes[i]] === 1) i++;
        if (i === end) break;
        const atLineStart = i - start === offsets[this.#count - 1];
        if (atLineStart && bytes[i] === CR) {
          if (i + 1 === end) break;
          if (bytes[i + 1] !== LF) throw malformed("the head", CR);
          this.#scanned = i + 2 - start;
          return true;
        }
        if (atLineStart || bytes[i] !== COLON) throw badName(bytes[i], atLineStart);
        if (this.#count > 2 * MAX_FIELDS) {
          throw new HttpError(431, `the request has more than ${MAX_FIELDS} headers`);
        }
        offsets[this.#count++] = i++ - start;
        state = IN_VALUE;
      }
      i = fieldTextEnd(bytes, view, i, end);
      if (i === end || (i + 1 === end && bytes[i] === CR)) break;
      if (bytes[i] !== CR || bytes[i + 1] !== LF) throw malformed("a header value", bytes[i]);
      i += 2;
      offsets[this.#count++] = i - start;
      state = IN_NAME;
    }
    this.#state = state;
    this.#scanned = i - start;
    return false;
  }

  #take(input: InputBuffer): Incoming {
    const { bytes, start } = input;
    // What follows a GET is most likely another head. A wrong guess only costs time.
    const ascii = input.text(this.#scanned, bytes[start] === LETTER_G);
    const text = ascii ?? byteText(input.peek(this.#scanned));
    const incoming = new Incoming(
      methodOf(text, this.#methodEnd),
      ascii?.slice(this.#methodEnd + 1, this.#targetEnd) ??
        targetText(bytes.subarray(start + this.#methodEnd + 1, start + this.#targetEnd)),
      bytes[start + this.#targetEnd + 1 + MINOR] === ZERO ? "1.0" : "1.1",
      new FieldLines(text, this.#offsets.slice(0, this.#count)),
    );
    input.start += this.#scanned;
    this.#state = IN_METHOD;
    this.#scanned = this.#count = 0;
    return incoming;
  }
}
