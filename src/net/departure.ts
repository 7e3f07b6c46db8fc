// Finds out whether a client that has stopped sending is still there for its answer. Only writing
// tells: the first byte to a closed socket draws a reset, and the next write fails.
import type { Incoming } from "../http/incoming.ts";
import type { Outbox } from "./outbox.ts";
import type { StreamWriter } from "./stream_writer.ts";

const FIRST_DELAY_MS = 25;
const MAX_DELAY_MS = 60_000;
/** How every response starts. */
const HEAD_START = "HTTP/1.1 ";
/** Parsers limit the digits of a chunk's size. */
const MAX_ZEROS = 4;

export class DepartureWatch {
  readonly #outbox: Outbox;
  readonly #incoming: Incoming;
  #stream: StreamWriter | null = null;
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** It starts once there is a stream to cancel or a signal to abort. */
  constructor(outbox: Outbox, incoming: Incoming, stream: StreamWriter | null) {
    this.#outbox = outbox;
    this.#incoming = incoming;
    if (stream !== null || incoming.watched) this.restart(stream);
    else incoming.onWatch = () => this.restart(null);
  }

  restart(stream: StreamWriter | null): void {
    this.#stream = stream;
    this.stop();
    this.#probeIn(FIRST_DELAY_MS);
  }

  #probeIn(delay: number): void {
    this.#timer = setTimeout(() => {
      this.#probeIn(Math.min(MAX_DELAY_MS, delay * 4));
      this.#probe();
    }, delay);
  }

  /**
   * Writes a byte that would come anyway or is harmless: the next of the status line, or a leading
   * zero of a chunk's size.
   */
  #probe(): void {
    const outbox = this.#outbox, stream = this.#stream;
    const spare = stream === null ? HEAD_START.length : stream.sendsChunks ? MAX_ZEROS : 0;
    if (outbox.size > 0 || outbox.ahead >= spare) return;
    outbox.add(stream === null ? HEAD_START[outbox.ahead] : "0");
    outbox.ahead++;
    outbox.flush();
  }

  stop(): void {
    this.#incoming.onWatch = null;
    clearTimeout(this.#timer);
  }
}
