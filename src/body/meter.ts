// Bounds the memory that a schema takes over a large document. A limit on values cannot: each `{}`
// of a list is one fault for every field that it lacks, and Standard Schema has no way to stop early.
// So members spread through the data become getters that look at the heap as the schema reads them.

/** How many values a schema may read between two looks. Less data than this is not metered. */
export const METER_SPACING = 2048;
/** A look costs a system call. */
const LOOK_PAUSE_MS = 1;

type Container = Record<string | number, unknown>;

function keysOf(data: object): Iterable<string | number> {
  return Array.isArray(data) ? data.keys() : Object.keys(data);
}

/**
 * Adds the places to watch, and gives the number of values. Each container is spaced on its own, or
 * a sender could have every getter fall into fields that the schema ignores.
 */
function choosePlaces(data: unknown, places: [Container, string | number][]): number {
  if (typeof data !== "object" || data === null) return 1;
  let size = 1, watched = 0;
  for (const key of keysOf(data)) {
    size += choosePlaces((data as Container)[key], places);
    if (size - watched < METER_SPACING) continue;
    places.push([data as Container, key]);
    watched = size;
  }
  return size;
}

/**
 * Watches the heap while `data` is read, until it is disposed. Past the budget, the data is emptied
 * under its reader: an exception could be lost among an async schema's promises, and end the process
 * as an unhandled rejection.
 */
export class Meter {
  exceeded = false;
  readonly #budget: number;
  readonly #containers: Set<Container>;
  readonly #removals: (() => void)[];
  #least: number;
  #nextLook = 0;

  constructor(data: unknown, budget: number) {
    const places: [Container, string | number][] = [];
    choosePlaces(data, places);
    const look = () => this.#look();
    this.#budget = budget;
    this.#containers = new Set(places.map(([container]) => container));
    this.#removals = places.map(([container, key]) => watch(container, key, look));
    this.#least = Deno.memoryUsage().heapUsed;
  }

  #look(): void {
    if (this.exceeded || performance.now() < this.#nextLook) return;
    const { heapUsed } = Deno.memoryUsage();
    this.#nextLook = performance.now() + LOOK_PAUSE_MS;
    this.#least = Math.min(this.#least, heapUsed);
    this.exceeded = heapUsed - this.#least > this.#budget;
    if (this.exceeded) this.#containers.forEach(empty);
  }

  [Symbol.dispose](): void {
    for (const remove of this.#removals) remove();
  }
}

/** Calls `onRead` at each read of a member, and gives the function that makes it plain again. */
function watch(container: Container, key: string | number, onRead: () => void): () => void {
  let value = container[key];
  const get = () => (onRead(), value);
  Object.defineProperty(container, key, { get, set: (changed) => value = changed });
  return () => {
    // A schema may have removed the member, or frozen its container.
    if (Object.getOwnPropertyDescriptor(container, key)?.get !== get) return;
    Reflect.defineProperty(container, key, { value, writable: true });
  };
}

function empty(container: Container): void {
  if (Array.isArray(container)) Reflect.set(container, "length", 0);
  else for (const key of Object.keys(container)) Reflect.deleteProperty(container, key);
}
