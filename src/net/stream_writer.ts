// Sends one streamed body, reading it no faster than its pieces are written.
import { HttpError } from "../http/http_error.ts";
import type { Incoming } from "../http/incoming.ts";
import { lengthLine } from "../http1/encode.ts";
import { copyOf } from "../http1/slab.ts";
import { BodySource, declaredLength } from "../message/body_source.ts";
import type { Response } from "../message/response.ts";
import { describeRequest, logError } from "../runtime/log.ts";
import type { Outbox } from "./outbox.ts";
import { sendHead } from "./writer.ts";

/** Small pieces that come in quick succession leave in one write, up to this size and this time. */
const RUN_SIZE = 16 * 1024;
const RUN_MS = 2;

export class StreamWriter {
  readonly #outbox: Outbox;
  #source: BodySource | null = null;
  #chunked = false;
  #endless = false;
  /** Wakes a stream that waits for its piece to be written. */
  #resume: (() => void) | null = null;
  #interrupt: (() => void) | null = null;

  constructor(outbox: Outbox) {
    this.#outbox = outbox;
  }

  /**
   * Resolves to whether the connection can go on. If the stream fails it cannot, and the body is
   * left visibly incomplete.
   */
  async send(
    incoming: Incoming,
    response: Response,
    date: string,
    keepAlive: boolean,
  ): Promise<boolean> {
    const length = declaredLength(response);
    this.#chunked = length === null && incoming.version === "1.1";
    this.#endless = /^text\/event-stream\b/i.test(response.headers.get("content-type") ?? "");
    keepAlive &&= this.#chunked || length !== null;
    const framing = this.#chunked
      ? "Transfer-Encoding: chunked\r\n"
      : length === null
      ? ""
      : lengthLine(200, length);
    sendHead(this.#outbox, incoming, response, date, framing, keepAlive);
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
      // Python takes a `DepartureWatch`'s zeros, followed by nothing, for the last chunk.
      if (this.#outbox.ahead > 0) this.#addChunk("1\r\n");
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
    this.#outbox.ahead = 0;
  }

  /** The outbox is empty. */
  onDrained(): void {
    this.#resume?.();
    this.#resume = null;
  }

  /** Whether a chunk's size is still to come. */
  get sendsChunks(): boolean {
    return this.#source !== null && this.#chunked;
  }

  /** Whether an event stream is being sent, which never ends by itself and can end anywhere. */
  get sendsEvents(): boolean {
    return this.#source !== null && this.#endless;
  }

  /** The body ends as if there were no further piece. */
  cancel(reason: unknown): void {
    this.#source?.cancel(reason);
    this.#source = null;
    this.#interrupt?.();
    this.onDrained();
  }
}
