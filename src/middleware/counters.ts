// Requests per key and window, in bounded memory. A count is never dropped before its window ends,
// so a flood of new keys clears nobody. Once the table is full, new keys share a fixed set of
// counters: they may then be limited early, but never late.

export interface Counter {
  count: number;
  /** When its window ends. */
  readonly endsAt: number;
}

/** The largest prime below 2^26, so that products stay exact in a double. */
const PRIME = 67_108_859;
const SWEEPS_PER_WINDOW = 16;

export class Counters {
  readonly #window: number;
  readonly #capacity: number;
  /** By the key's hash, oldest first. A key itself may be long, or hold on to a whole request. */
  readonly #own = new Map<number, Counter>();
  readonly #shared = new Map<number, Counter>();
  /** Secret, so that nobody can choose a key that falls on another's counter. */
  readonly #bases = [...crypto.getRandomValues(new Uint32Array(2))].map((n) => n % (PRIME - 2) + 2);
  #nextSweep = 0;

  constructor(window: number, capacity: number) {
    this.#window = window;
    this.#capacity = capacity;
  }

  /** How many counters there are: at most twice the capacity. */
  get size(): number {
    return this.#own.size + this.#shared.size;
  }

  /** Two polynomial hashes, for 52 bits. */
  #hash(key: string): number {
    const [first, second] = this.#bases;
    let high = 1, low = 1;
    for (let i = 0; i < key.length; i++) {
      const code = key.charCodeAt(i);
      high = (high + code) * first % PRIME;
      low = (low + code) * second % PRIME;
    }
    return high * PRIME + low;
  }

  /** Not for every request, because a Map walks past its deleted entries each time. */
  #sweep(now: number): void {
    this.#nextSweep = now + this.#window / SWEEPS_PER_WINDOW;
    for (const table of [this.#own, this.#shared]) {
      for (const [hash, { endsAt }] of table) {
        if (endsAt > now) break;
        table.delete(hash);
      }
    }
  }

  /** The counter of a key's current window, which starts now if there is none. */
  of(key: string, now: number): Counter {
    if (now >= this.#nextSweep) this.#sweep(now);
    const hash = this.#hash(key), slot = hash % this.#capacity;
    // A key stays with a shared counter to the end of its window, even if there is room again.
    const running = live(this.#own, hash, now) ?? live(this.#shared, slot, now);
    if (running !== null) return running;
    const counter = { count: 0, endsAt: now + this.#window };
    if (this.#own.size < this.#capacity) this.#own.set(hash, counter);
    else this.#shared.set(slot, counter);
    return counter;
  }
}

function live(table: Map<number, Counter>, key: number, now: number): Counter | null {
  const counter = table.get(key);
  if (counter === undefined) return null;
  if (counter.endsAt > now) return counter;
  table.delete(key);
  return null;
}
