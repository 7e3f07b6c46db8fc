// The chunked transfer coding (RFC 9112 §7.1). Data passes through as views; the lines between are
// gathered and checked against the grammar once they end.
import { FieldLines, NO_FIELDS, type ReadonlyHeaders } from "../http/headers.ts";
import { HttpError } from "../http/http_error.ts";
import { isToken } from "../http/syntax.ts";
import { quote } from "../runtime/check.ts";
import { CR, FIELD_TEXT, LF, nameOf } from "./bytes.ts";
import { MAX_FIELDS } from "./head_scanner.ts";
import { QUOTED_SOURCE, TOKEN_SOURCE } from "./transfer_encoding.ts";

const SIZE_LINE = new RegExp(
  `^[0-9A-Fa-f]+(?:[ \\t]*;[ \\t]*${TOKEN_SOURCE}` +
    `(?:[ \\t]*=[ \\t]*(?:${TOKEN_SOURCE}|${QUOTED_SOURCE}))?)*$`,
);

/** The longest size line, and the most that extensions may exceed the data by, in all. */
const EXTENSION_LIMIT = 16 * 1024;
const TRAILER_LIMIT = 16 * 1024;
/** A size line up to this long is not counted as having extensions. */
const PLAIN_SIZE_LINE = 16;

type Place = "a chunk's size line" | "data" | "the end of a chunk" | "a trailer" | "done";

/**
 * Decodes one chunked body, however its bytes are split.
 *
 * ```ts
 * import { ChunkedDecoder } from "@amoeba/amoeba/http1";
 *
 * const decoder = new ChunkedDecoder();
 * const bytes = new TextEncoder().encode("2\r\nhi\r\n0\r\nChecksum: 7\r\n\r\n");
 * decoder.push(bytes, (data) => console.log(data.length)); // 2
 * console.log(decoder.done, decoder.trailers.get("checksum")); // true 7
 * ```
 */
export class ChunkedDecoder {
  #place: Place = "a chunk's size line";
  #line = "";
  #afterCr = false;
  #remaining = 0;
  #extensionCredit = EXTENSION_LIMIT;
  #trailerCredit = TRAILER_LIMIT;
  #fields: [string, string][] = [];
  #trailers = NO_FIELDS;
  #error: unknown = null;

  /** Whether the body has ended. */
  get done(): boolean {
    return this.#place === "done";
  }

  /** The trailer fields; empty until the body has ended. */
  get trailers(): ReadonlyHeaders {
    return this.#trailers;
  }

  /**
   * Calls `onData` with each view of `bytes` that is data, and returns how many bytes belong to the
   * body: all, unless it ends among them. Malformed input throws an `HttpError`. Once a call has
   * thrown, every later one does, since the decoder has lost its place.
   */
  push(bytes: Uint8Array, onData: (data: Uint8Array) => void): number {
    if (!(bytes instanceof Uint8Array)) {
      throw new TypeError(`Cannot decode ${quote(bytes)}: expected a Uint8Array`);
    }
    if (typeof onData !== "function") {
      throw new TypeError("Cannot decode chunks: pass a function that takes the data");
    }
    if (this.#error !== null) throw this.#error;
    try {
      return this.#decode(bytes, onData);
    } catch (error) {
      throw this.#error = error;
    }
  }

  #decode(bytes: Uint8Array, onData: (data: Uint8Array) => void): number {
    let i = 0;
    while (i < bytes.length && this.#place !== "done") {
      if (this.#place === "data") {
        const data = bytes.subarray(i, i + this.#remaining);
        i += data.length;
        this.#remaining -= data.length;
        if (this.#remaining === 0) this.#place = "the end of a chunk";
        onData(data);
      } else this.#takeLineByte(bytes[i++]);
    }
    return i;
  }

  #takeLineByte(byte: number): void {
    const place = this.#place;
    if (this.#afterCr) {
      if (byte !== LF) throw new HttpError(400, `${place} has ${nameOf(CR)}`);
      const line = this.#line;
      this.#afterCr = false;
      this.#line = "";
      if (place === "a chunk's size line") this.#takeSize(line);
      else if (place === "a trailer") this.#takeTrailer(line);
      else this.#place = "a chunk's size line";
    } else if (byte === CR) {
      this.#afterCr = true;
    } else if (place === "the end of a chunk") {
      throw new HttpError(400, "a chunk does not end in CRLF where its size says");
    } else if (FIELD_TEXT[byte] === 0) {
      throw new HttpError(400, `${place} has ${nameOf(byte)}`);
    } else {
      this.#line += String.fromCharCode(byte);
      this.#checkRoom();
    }
  }

  #checkRoom(): void {
    if (this.#place === "a trailer") {
      if (--this.#trailerCredit >= 0 && this.#fields.length < MAX_FIELDS) return;
      throw new HttpError(431, `trailers are over ${TRAILER_LIMIT} bytes or ${MAX_FIELDS} fields`);
    }
    if (this.#line.length <= PLAIN_SIZE_LINE) return;
    if (--this.#extensionCredit < 0 || this.#line.length > EXTENSION_LIMIT) {
      throw new HttpError(413, `chunk extensions are over the limit of ${EXTENSION_LIMIT} bytes`);
    }
  }

  #takeSize(line: string): void {
    if (!SIZE_LINE.test(line)) {
      throw new HttpError(
        400,
        "a chunk's size is not hexadecimal, or its extensions are malformed",
      );
    }
    const size = parseInt(line, 16);
    if (!Number.isSafeInteger(size)) throw new HttpError(400, "a chunk's size is too large");
    this.#remaining = size;
    this.#extensionCredit += size;
    this.#place = size === 0 ? "a trailer" : "data";
  }

  #takeTrailer(line: string): void {
    if (line === "") {
      if (this.#fields.length > 0) this.#trailers = FieldLines.from(this.#fields);
      this.#place = "done";
      return;
    }
    const name = line.slice(0, Math.max(0, line.indexOf(":")));
    if (!isToken(name)) throw new HttpError(400, `a trailer is not "name: value"`);
    this.#fields.push([name, line.slice(name.length + 1)]);
  }
}
