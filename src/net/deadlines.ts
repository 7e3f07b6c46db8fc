// The two times at which a connection stops waiting for its client: one for input, one for output.
// They are plain numbers, which the clock's tick looks at.
import type { Host } from "./host.ts";
import type { State } from "./states.ts";

export class Deadlines {
  readonly #host: Host;
  #input = Infinity;
  #output = Infinity;

  constructor(host: Host) {
    this.#host = host;
  }

  patienceIn({ patience }: State): number {
    return typeof patience === "number" ? patience : this.#host.limits[patience];
  }

  /** Gives the client its time to send, unless that is already running. */
  awaitInput(state: State): void {
    if (this.#input === Infinity) this.#input = this.#host.clock.after(this.patienceIn(state));
  }

  clearInput(): void {
    this.#input = Infinity;
  }

  get inputOverdue(): boolean {
    return this.#host.clock.now >= this.#input;
  }

  /** Gives the client `stallTimeout` to take some bytes, unless its time is already running. */
  awaitOutput(): void {
    const { clock, limits } = this.#host;
    if (this.#output === Infinity) this.#output = clock.after(limits.stallTimeout);
  }

  clearOutput(): void {
    this.#output = Infinity;
  }

  /** Whether the client's time to take some bytes is running. */
  get awaitsOutput(): boolean {
    return this.#output !== Infinity;
  }

  get outputOverdue(): boolean {
    return this.#host.clock.now >= this.#output;
  }
}
