// Frames the responses of one connection (RFC 9112 §6) and puts them in its outbox.
import { encodeFields, lengthLine, wireBody } from "../http1/encode.ts";
import { copyOf } from "../http1/slab.ts";
import { BodySource, declaredLength, discardBody, isStream } from "../message/body_source.ts";
import { HttpError } from "../message/http_error.ts";
import type { Incoming } from "../message/incoming.ts";
import { describeRequest, logError } from "../message/log.ts";
import { isNamed, partsOf, type Response } from "../message/response.ts";
import { forbidsContent } from "../message/status.ts";
import { tokenList } from "../message/syntax.ts";
import type { Clock } from "./clock.ts";
import type { Outbox } from "./outbox.ts";

/** How every response starts. */
const HEAD_START = "HTTP/1.1 ";
/** Parsers limit the digits of a chunk's size. */
const MAX_ZEROS = 4;
/** Small pieces that come in quick succession leave in one write, up to this size and this time. */
const RUN_SIZE = 16 * 1024;
const RUN_MS = 2;

/** Whether a handler has asked for the connection to end. */
export function asksToClose(response: Response): boolean {
  const { fields } = partsOf(response);
  for (let i = 0; i < fields.length; i++) {
    if (isNamed(fields[i], "connection")) return tokenList(fields[i].value).includes("close");
  }
  return false;
}

/** Whether a response's stream is to be read. */
export function sendsStream(incoming: Incoming | null, response: Response): boolean {
  return isStream(response.content) && incoming?.method !== "HEAD" &&
    !forbidsContent(response.statusCode);
}

export class Writer {
  readonly #outbox: Outbox;
  readonly #clock: Clock;
  /** How much of the next head or chunk size has been sent already, by `probe`. */
  #ahead = 0;
  #source: BodySource | null = null;
  #chunked = false;
  /** Wakes a stream that waits for its piece to be written, or for the next one. */
  #resume: (() => void) | null = null;
  #endless = false;
  #interrupt: (() => void) | null = null;

  constructor(outbox: Outbox, clock: Clock) {
    this.#outbox = outbox;
    this.#clock = clock;
  }

  #addHead(head: string): void {
    this.#outbox.add(this.#ahead === 0 ? head : head.slice(this.#ahead));
    this.#ahead = 0;
  }

  #head(incoming: Incoming | null, response: Response, framing: string, keepAlive: boolean): void {
    const end = !keepAlive
      ? "Connection: close\r\n\r\n"
      : incoming?.version === "1.0"
      ? "Connection: keep-alive\r\n\r\n"
      : "\r\n";
    this.#addHead(encodeFields(response, this.#clock.dateLine) + framing + end);
  }

  sendContinue(): void {
    this.#addHead("HTTP/1.1 100 Continue\r\n\r\n");
  }

  /** Sends a response that has no stream to be read. */
  sendWhole(incoming: Incoming | null, response: Response, keepAlive: boolean): void {
    const { content, statusCode } = response;
    const body = wireBody(statusCode, isStream(content) ? null : content);
    let length: number | null = body.length;
    const headOnly = incoming?.method === "HEAD";
    if (isStream(content)) discardBody(response);
    if (headOnly && !forbidsContent(statusCode) && (content === null || isStream(content))) {
      length = declaredLength(response);
    }
    this.#head(
      incoming,
      response,
      length === null ? "" : lengthLine(statusCode, length),
      keepAlive,
    );
    if (!headOnly) this.#outbox.add(body);
  }

  /**
   * Sends a stream, reading no faster than its pieces are written. It resolves to whether the
   * connection can go on. If the stream fails it cannot, and the body is left visibly incomplete.
   */
  async sendStream(incoming: Incoming, response: Response, keepAlive: boolean): Promise<boolean> {
    const length = declaredLength(response);
    this.#chunked = length === null && incoming.version === "1.1";
    this.#endless = /^text\/event-stream\b/i.test(response.headers.get("content-type") ?? "");
    keepAlive &&= this.#chunked || length !== null;
    const framing = this.#chunked ? "Transfer-Encoding: chunked\r\n" : "";
    this.#head(incoming, response, length === null ? framing : lengthLine(200, length), keepAlive);
    try {
      this.#outbox.flush();
      this.#source = new BodySource(response.content as AsyncIterable<Uint8Array>);
      await this.#pump(this.#source, length);
      if (this.#chunked) this.#addChunk("0\r\n\r\n");
      return keepAlive;
    } catch (error) {
      const clientsFault = error instanceof HttpError && error.status < 500;
      if (!clientsFault && !incoming.wasAbortedBy(error)) {
        logError(`the response to ${describeRequest(incoming)} failed midway:`, error);
      }
      // Python takes the zeros of `probe`, followed by nothing, for the last chunk.
      if (this.#ahead > 0) this.#addChunk("1\r\n");
      this.#source?.cancel(error);
      incoming.abort("the response failed");
      return false;
    } finally {
      this.#source = this.#interrupt = null;
    }
  }

  async #pump(source: BodySource, length: number | null): Promise<void> {
    let sent = 0, runEnd = performance.now() + RUN_MS;
    for (let piece; (piece = await this.#read(source)) !== null;) {
      // It had bytes when it was read, and an empty chunk would end the body.
      if (piece.length === 0) {
        throw new TypeError("Cannot send a piece whose buffer was transferred");
      }
      sent += piece.length;
      if (length !== null && sent >= length) {
        // The last bytes make the body look complete, so they wait until the stream has ended well.
        piece = new Uint8Array(piece);
        if (sent > length || await this.#read(source) !== null) {
          throw new RangeError(`Cannot send more than the Content-Length of ${length} bytes`);
        }
        return this.#outbox.add(piece);
      }
      // Events are joined by their channel, which shares their bytes among its listeners.
      const runsOn = !this.#endless && this.#outbox.size + piece.length < RUN_SIZE &&
        performance.now() < runEnd;
      if (this.#chunked) this.#addChunk(`${piece.length.toString(16)}\r\n`);
      this.#outbox.add(runsOn ? copyOf(piece) : piece);
      if (this.#chunked) this.#outbox.add("\r\n");
      this.#outbox.flush();
      if (runsOn || this.#source === null) continue;
      await new Promise<void>((resolve) => this.#resume = resolve);
      runEnd = performance.now() + RUN_MS;
    }
    if (length !== null && sent < length && this.#source !== null) {
      throw new RangeError(`Cannot send the Content-Length of ${length} bytes: only ${sent} came`);
    }
  }

  /** The next piece, or null at the end or as soon as the stream is cancelled. */
  #read(source: BodySource): Promise<Uint8Array | null> {
    return new Promise((resolve, reject) => {
      this.#interrupt = () => resolve(null);
      if (this.#source === null) resolve(null);
      else source.read().then(resolve, reject);
    });
  }

  #addChunk(sizeLine: string): void {
    this.#outbox.add(sizeLine);
    this.#ahead = 0;
  }

  /** The outbox is empty. */
  onDrained(): void {
    this.#resume?.();
    this.#resume = null;
  }

  get streaming(): boolean {
    return this.#source !== null;
  }

  /** Whether an event stream is being sent, which never ends by itself and can end anywhere. */
  get sendsEvents(): boolean {
    return this.streaming && this.#endless;
  }

  /** Cancels the stream, if any. Its body ends as if there were no further piece. */
  cancel(reason: unknown): void {
    this.#source?.cancel(reason);
    this.#source = null;
    this.#interrupt?.();
    this.onDrained();
  }

  /**
   * A client that has closed its socket and one that has only stopped sending look alike, until
   * something is written. So this writes a byte that would come anyway or is harmless: the next of
   * the status line, or a leading zero of a chunk's size.
   */
  probe(): void {
    const { streaming } = this;
    const spare = !streaming ? HEAD_START.length : this.#chunked ? MAX_ZEROS : 0;
    if (this.#outbox.size > 0 || this.#ahead >= spare) return;
    this.#outbox.add(streaming ? "0" : HEAD_START[this.#ahead]);
    this.#ahead++;
    this.#outbox.flush();
  }
}
