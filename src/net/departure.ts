// Finds out whether a client that has stopped sending is still there for its answer. Only writing
// tells: the first byte to a closed socket draws a reset, and the next write fails.
import type { Incoming } from "../http/incoming.ts";
import type { Outbox } from "./outbox.ts";
import type { StreamWriter } from "./stream_writer.ts";

const FIRST_DELAY_MS = 25;
const MAX_DELAY_MS = 60_000;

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
      if (this.#stream === null) this.#outbox.probe("head");
      else if (this.#stream.sendsChunks) this.#outbox.probe("chunk");
    }, delay);
  }

  stop(): void {
    this.#incoming.onWatch = null;
    clearTimeout(this.#timer);
  }
}
