// One listener's stream. It holds the channel's own encoded events, not copies.
import { joinBytes } from "../runtime/bytes.ts";
import { joinRound, type RoundMember } from "../runtime/rounds.ts";

/** Events that are waiting together leave together, up to this size. */
const PIECE_SIZE = 64 * 1024;

export class Subscription implements AsyncIterableIterator<Uint8Array>, RoundMember {
  readonly #onLeave: (subscription: Subscription) => void;
  #events: Uint8Array[];
  /** How many of the events have been taken. */
  #taken = 0;
  /** The bytes pushed while the client was busy with earlier ones, less those it has taken since. */
  #behind = 0;
  #open = true;
  /** Set while the client has had everything, and until it takes the next piece. */
  #wake: (() => void) | null = null;

  constructor(opening: Uint8Array[], onLeave: (subscription: Subscription) => void) {
    this.#events = opening;
    this.#onLeave = onLeave;
  }

  /** Adds an event, or drops the listener if it is more than `limit` bytes behind already. */
  push(event: Uint8Array, limit: number): void {
    if (this.#behind > limit) return void this.return();
    const count = this.#events.push(event);
    if (this.#wake === null) this.#behind += event.length;
    else if (count === 1) joinRound(this);
  }

  onRound(): void {
    this.#wake?.();
  }

  /** Ends the stream after the events that it holds. */
  end(): void {
    this.#open = false;
    this.#onLeave(this);
    this.#wake?.();
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async next(): Promise<IteratorResult<Uint8Array, undefined>> {
    if (this.#open && this.#events.length === 0) {
      await new Promise<void>((resolve) => this.#wake = resolve);
      this.#wake = null;
    }
    const events = this.#events, start = this.#taken;
    if (events.length === 0) return { done: true, value: undefined };
    let size = events[this.#taken++].length;
    while (this.#taken < events.length && size + events[this.#taken].length <= PIECE_SIZE) {
      size += events[this.#taken++].length;
    }
    const value = this.#taken === start + 1
      ? events[start]
      : joinBytes(events.slice(start, this.#taken));
    this.#behind = Math.max(0, this.#behind - size);
    if (this.#taken * 2 >= events.length) {
      this.#events = events.slice(this.#taken);
      this.#taken = 0;
    }
    return { done: false, value };
  }

  return(): Promise<IteratorResult<Uint8Array, undefined>> {
    this.#events = [];
    this.#taken = 0;
    this.end();
    return Promise.resolve({ done: true, value: undefined });
  }
}
