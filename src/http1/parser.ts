import { HttpError } from "../http/http_error.ts";
import type { Incoming } from "../http/incoming.ts";
import { NOTHING, Request } from "../message/request.ts";
import { checkNumber, checkOptions, quote } from "../runtime/check.ts";
import { INNER } from "../runtime/inner.ts";
import { DEFAULT_BODY_LIMIT, DEFAULT_HEAD_LIMIT, RequestReader } from "./reader.ts";

/** Options of {@linkcode RequestParser} and {@linkcode parseRequest}. */
export interface ParserOptions {
  /** The most bytes in a request line and its headers. Default 64 KiB. */
  headLimit?: number;
  /** The most bytes in a body. Default 8 MiB. */
  bodyLimit?: number;
}

/**
 * Parses a stream of HTTP/1.1 requests, with the same result however its bytes are split. It does
 * no I/O, and leaves `Host`, `Connection` and `Content-Encoding` to its caller.
 *
 * ```ts
 * import { RequestParser } from "@amoeba/amoeba";
 *
 * const parser = new RequestParser();
 * parser.push(new TextEncoder().encode("GET /a HTTP/1.1\r\n\r\nGET /b HT"));
 * console.log(parser.next()?.path); // "/a"
 * console.log(parser.next()); // null
 * ```
 */
export class RequestParser {
  readonly #reader: RequestReader;
  readonly #bodyLimit: number;
  #incoming: Incoming | null = null;
  #error: unknown = null;

  /** @internal */
  get [INNER](): RequestReader {
    return this.#reader;
  }

  /** Creates a parser for one connection. */
  constructor(options: ParserOptions = {}) {
    const action = "create parser";
    checkOptions(action, options, ["headLimit", "bodyLimit"]);
    const { headLimit = DEFAULT_HEAD_LIMIT, bodyLimit = DEFAULT_BODY_LIMIT } = options;
    this.#reader = new RequestReader(Math.floor(checkNumber(action, "headLimit", headLimit, 1)));
    this.#bodyLimit = Math.floor(checkNumber(action, "bodyLimit", bodyLimit, 0));
  }

  /** Adds bytes. They are copied, so the array may be reused at once. */
  push(bytes: Uint8Array): void {
    if (!(bytes instanceof Uint8Array)) {
      throw new TypeError(`Cannot parse ${quote(bytes)}: expected a Uint8Array`);
    }
    if (this.#error === null) this.#reader.push(bytes);
  }

  /**
   * The next whole request, or null when more bytes are needed. Malformed input throws an
   * `HttpError`, and so does every later call, since nothing after it can be trusted.
   */
  next(): Request | null {
    if (this.#error !== null) throw this.#error;
    try {
      if (this.#incoming === null) {
        this.#incoming = this.#reader.readHead();
        if (this.#incoming === null) return null;
        this.#reader.beginBody(this.#incoming, this.#bodyLimit);
      }
      const incoming = this.#incoming;
      if (!this.#reader.readBody(incoming)) return null;
      this.#incoming = null;
      return new Request(incoming, NOTHING, NOTHING);
    } catch (error) {
      throw this.#error = error;
    }
  }
}

/** Parses exactly one whole request. Less, more or malformed input throws an `HttpError`. */
export function parseRequest(bytes: Uint8Array, options?: ParserOptions): Request {
  const parser = new RequestParser(options);
  parser.push(bytes);
  const request = parser.next();
  if (request === null) throw new HttpError(400, "the request is incomplete");
  if (!parser[INNER].isSpent()) throw new HttpError(400, "bytes follow the end of the request");
  return request;
}
