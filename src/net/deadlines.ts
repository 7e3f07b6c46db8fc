// The two times at which a connection stops waiting for its client: one for input, one for output.
// They are plain numbers, which the clock's tick looks at.
import type { Clock } from "./clock.ts";

export class Deadlines {
  readonly #clock: Clock;
  readonly #stallTimeout: number;
  #input = Infinity;
  #output = Infinity;

  constructor(clock: Clock, stallTimeout: number) {
    this.#clock = clock;
    this.#stallTimeout = stallTimeout;
  }

  /** Gives the client `patience` to send, unless its time is already running. */
  awaitInput(patience: number): void {
    if (this.#input === Infinity) this.#input = this.#clock.after(patience);
  }

  clearInput(): void {
    this.#input = Infinity;
  }

  get inputOverdue(): boolean {
    return this.#clock.now >= this.#input;
  }

  /** Gives the client `stallTimeout` to take some bytes, unless its time is already running. */
  awaitOutput(): void {
    if (this.#output === Infinity) this.#output = this.#clock.after(this.#stallTimeout);
  }

  clearOutput(): void {
    this.#output = Infinity;
  }

  /** Whether the client's time to take some bytes is running. */
  get awaitsOutput(): boolean {
    return this.#output !== Infinity;
  }

  get outputOverdue(): boolean {
    return this.#clock.now >= this.#output;
  }
}
