// The latest events that have an id, for clients that reconnect.

interface Entry {
  readonly id: string;
  readonly event: Uint8Array;
}

export class History {
  readonly #size: number;
  /** A ring, in which the next event takes the place of the oldest. */
  readonly #entries: Entry[] = [];
  #count = 0;

  constructor(size: number) {
    this.#size = Math.floor(size);
  }

  add(id: string, event: Uint8Array): void {
    if (this.#size > 0) this.#entries[this.#count++ % this.#size] = { id, event };
  }

  /** The events after the last one with this id, oldest first. All of them if `found` is false. */
  after(id: string): { events: Uint8Array[]; found: boolean } {
    const entries = this.#entries, events = [];
    for (let age = 1; age <= entries.length; age++) {
      const entry = entries[(this.#count - age) % this.#size];
      if (entry.id === id) return { events: events.reverse(), found: true };
      events.push(entry.event);
    }
    return { events: events.reverse(), found: false };
  }
}
