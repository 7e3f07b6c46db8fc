import { MAX_DELAY } from "./delay.ts";
import { inScope } from "./scope.ts";

/** One timer for many deadlines: setting a timer takes over 1 µs, and comparing a time does not. */
export class Alarm {
  readonly #ring: () => void;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #at = Infinity;

  constructor(ring: () => void) {
    this.#ring = ring;
  }

  /** Rings no later than `time`, on the clock of `performance.now()`. It may ring earlier. */
  ringBy(time: number): void {
    if (time >= this.#at) return;
    this.clear();
    this.#at = time;
    this.#timer = setTimeout(() => {
      this.#at = Infinity;
      inScope(null, this.#ring, undefined);
    }, Math.min(MAX_DELAY, Math.max(1, Math.ceil(time - performance.now()))));
  }

  clear(): void {
    if (this.#at === Infinity) return;
    clearTimeout(this.#timer);
    this.#at = Infinity;
  }
}
