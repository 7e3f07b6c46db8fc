// Finds out whether a client that has stopped sending is still there for its answer. Only writing
// tells: the first byte to a closed socket draws a reset, and the next write fails.
import type { Incoming } from "../message/incoming.ts";
import type { Writer } from "./writer.ts";

const FIRST_DELAY_MS = 25;
const MAX_DELAY_MS = 60_000;

export class DepartureWatch {
  readonly #writer: Writer;
  readonly #incoming: Incoming;
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** It starts once there is a stream to cancel or a signal to abort. */
  constructor(writer: Writer, incoming: Incoming) {
    this.#writer = writer;
    this.#incoming = incoming;
    if (writer.streaming || incoming.watched) this.restart();
    else incoming.onWatch = () => this.restart();
  }

  restart(): void {
    this.stop();
    this.#probeIn(FIRST_DELAY_MS);
  }

  #probeIn(delay: number): void {
    this.#timer = setTimeout(() => {
      this.#probeIn(Math.min(MAX_DELAY_MS, delay * 4));
      this.#writer.probe();
    }, delay);
  }

  stop(): void {
    this.#incoming.onWatch = null;
    clearTimeout(this.#timer);
  }
}
