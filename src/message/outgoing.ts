// How long a response's body is, and how a streamed one is read: the same on every transport.
import { HttpError } from "../http/http_error.ts";
import type { Incoming } from "../http/incoming.ts";
import { forbidsContent } from "../http/status.ts";
import { describeRequest, logError } from "../runtime/log.ts";
import type { BodyStream } from "./body.ts";
import { BodySource, declaredLength, isStream } from "./body_source.ts";
import { contentOf, type Response } from "./response.ts";

/** Whether a response's body is sent, if it has one. */
export function sendsBody(response: Response, method: string): boolean {
  return method !== "HEAD" && !forbidsContent(response.statusCode);
}

/** The `Content-Length` to send, or null. `size` is that of a whole body, in bytes. */
export function lengthOf(response: Response, method: string, size: number): number | null {
  const content = contentOf(response), { statusCode } = response;
  // RFC 9110 §8.6.
  if (forbidsContent(statusCode)) return statusCode === 205 ? 0 : null;
  const unseen = content === null ? method === "HEAD" : isStream(content);
  return unseen ? declaredLength(response) : size;
}

/** A streamed body, held to the length that its response declares. */
export class OutgoingStream {
  readonly length: number | null;
  readonly #incoming: Incoming;
  readonly #source: BodySource;
  /** The bytes that it has given. */
  sent = 0;
  #open = true;
  #interrupt: (() => void) | null = null;

  constructor(response: Response, incoming: Incoming) {
    this.length = declaredLength(response);
    this.#incoming = incoming;
    this.#source = new BodySource(response.content as BodyStream);
  }

  /** Whether more may come. */
  get open(): boolean {
    return this.#open;
  }

  /** The next piece, or null at the end or as soon as it is cancelled. On an error, call `fail`. */
  async read(): Promise<Uint8Array | null> {
    const { length } = this;
    const piece = await this.#next();
    if (piece === null) {
      if (length !== null && this.sent < length && this.#open) {
        throw new RangeError(
          `Cannot send the Content-Length of ${length} bytes: only ${this.sent} came`,
        );
      }
      this.#open = false;
      return null;
    }
    this.sent += piece.length;
    if (length === null || this.sent < length) return piece;
    // The last bytes make the body look complete, so they wait until the stream has ended well.
    const last = new Uint8Array(piece);
    if (this.sent > length || await this.#next() !== null) {
      throw new RangeError(`Cannot send more than the Content-Length of ${length} bytes`);
    }
    this.#open = false;
    return last;
  }

  #next(): Promise<Uint8Array | null> {
    return new Promise((resolve, reject) => {
      this.#interrupt = () => resolve(null);
      if (this.#open) this.#source.read().then(resolve, reject);
      else resolve(null);
    });
  }

  /** The body ends as if there were no further piece. */
  cancel(reason: unknown): void {
    if (this.#open) this.#source.cancel(reason);
    this.#open = false;
    this.#interrupt?.();
  }

  fail(error: unknown): void {
    const incoming = this.#incoming;
    if (!(error instanceof HttpError && error.status < 500) && !incoming.wasAbortedBy(error)) {
      logError(`the response to ${describeRequest(incoming)} failed midway:`, error);
    }
    this.cancel(error);
    incoming.abort("the response failed");
  }
}
