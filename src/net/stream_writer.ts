// Sends one streamed body, reading it no faster than its pieces are written.
import type { Incoming } from "../http/incoming.ts";
import { lengthLine } from "../http1/encode.ts";
import { copyOf } from "../http1/slab.ts";
import { OutgoingStream } from "../message/outgoing.ts";
import type { Response } from "../message/response.ts";
import type { Outbox } from "./outbox.ts";
import { sendHead } from "./writer.ts";

/** Small pieces that come in quick succession leave in one write, up to this size and this time. */
const RUN_SIZE = 16 * 1024;
const RUN_MS = 2;

export class StreamWriter {
  readonly #outbox: Outbox;
  readonly #response: Response;
  readonly #incoming: Incoming;
  readonly #body: OutgoingStream;
  readonly #chunked: boolean;
  readonly #endless: boolean;
  /** Wakes a stream that waits for its piece to be written. */
  #resume: (() => void) | null = null;

  constructor(outbox: Outbox, response: Response, incoming: Incoming) {
    this.#outbox = outbox;
    this.#response = response;
    this.#incoming = incoming;
    this.#body = new OutgoingStream(response, incoming);
    this.#chunked = this.#body.length === null && incoming.version === "1.1";
    this.#endless = /^text\/event-stream\b/i.test(response.headers.get("content-type") ?? "");
  }

  /**
   * Resolves to whether the connection can go on. If the stream fails it cannot, and the body is
   * left visibly incomplete.
   */
  async send(date: string, keepAlive: boolean): Promise<boolean> {
    const outbox = this.#outbox, { length } = this.#body;
    keepAlive &&= this.#chunked || length !== null;
    const framing = this.#chunked ? "Transfer-Encoding: chunked\r\n" : lengthLine(length);
    sendHead(outbox, this.#incoming, this.#response, date, framing, keepAlive);
    try {
      outbox.flush();
      await this.#pump();
      if (this.#chunked) outbox.addChunkSize("0\r\n\r\n");
      return keepAlive;
    } catch (error) {
      outbox.breakOff();
      this.#body.fail(error);
      return false;
    }
  }

  async #pump(): Promise<void> {
    const outbox = this.#outbox, body = this.#body;
    let sent = 0, runEnd = performance.now() + RUN_MS;
    for (let piece; (piece = await body.read()) !== null;) {
      // It had bytes when it was read, and an empty chunk would end the body.
      if (piece.length === 0 || (sent += piece.length) !== body.sent) {
        throw new TypeError("Cannot send a piece whose buffer was transferred or resized");
      }
      // Events are joined by their channel, which shares their bytes among its listeners.
      const runsOn = !this.#endless && outbox.size + piece.length < RUN_SIZE &&
        performance.now() < runEnd;
      if (this.#chunked) outbox.addChunkSize(`${piece.length.toString(16)}\r\n`);
      outbox.add(runsOn ? copyOf(piece) : piece);
      if (this.#chunked) outbox.add("\r\n");
      if (!body.open) return;
      outbox.flush();
      if (runsOn) continue;
      await new Promise<void>((resolve) => this.#resume = resolve);
      runEnd = performance.now() + RUN_MS;
    }
  }

  /** The outbox is empty. */
  onDrained(): void {
    this.#resume?.();
    this.#resume = null;
  }

  /** Whether a chunk's size is still to come. */
  get sendsChunks(): boolean {
    return this.#body.open && this.#chunked;
  }

  /** Whether an event stream is being sent, which never ends by itself and can end anywhere. */
  get sendsEvents(): boolean {
    return this.#body.open && this.#endless;
  }

  /** The body ends as if there were no further piece. */
  cancel(reason: unknown): void {
    this.#body.cancel(reason);
    this.onDrained();
  }
}
