// Ordered collections whose changes cost about the same at any size.
import { compareText, inRange } from "./order.ts";
import type { Range } from "./store.ts";

const RUN_LENGTH = 512;

/** The first index at which `reached` holds, given that it holds from there on. */
function firstWhere<T>(values: readonly T[], reached: (value: T) => boolean): number {
  let low = 0, high = values.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (reached(values[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Distinct values, kept in short sorted runs. */
export class SortedSet<T> {
  readonly #compare: (a: T, b: T) => number;
  /** None is empty. */
  readonly #runs: T[][] = [];

  constructor(compare: (a: T, b: T) => number) {
    this.#compare = compare;
  }

  /** Adds a value that is not there. */
  add(value: T): void {
    if (this.#runs.length === 0) return void this.#runs.push([value]);
    const [at, index] = this.#find((other) => this.#compare(other, value) >= 0);
    const run = this.#runs[at];
    run.splice(index, 0, value);
    if (run.length > RUN_LENGTH) this.#runs.splice(at + 1, 0, run.splice(RUN_LENGTH / 2));
  }

  /** Removes a value that is there. */
  delete(value: T): void {
    const [at, index] = this.#find((other) => this.#compare(other, value) >= 0);
    this.#runs[at].splice(index, 1);
    if (this.#runs[at].length === 0) this.#runs.splice(at, 1);
  }

  /** The values from the first for which `reached` holds; in reverse, those before it. */
  *from(reached: (value: T) => boolean, reverse = false): Generator<T> {
    const runs = this.#runs;
    if (runs.length === 0) return;
    let [at, index] = this.#find(reached);
    if (reverse) {
      for (; at >= 0; index = runs[--at]?.length) while (index > 0) yield runs[at][--index];
    } else {
      for (; at < runs.length; at++, index = 0) {
        while (index < runs[at].length) yield runs[at][index++];
      }
    }
  }

  #find(reached: (value: T) => boolean): [run: number, index: number] {
    const runs = this.#runs;
    const at = Math.min(runs.length - 1, firstWhere(runs, (run) => reached(run[run.length - 1])));
    return [at, firstWhere(runs[at], reached)];
  }
}

/** A map that lists its names by code point. */
export class SortedMap<V> {
  readonly #values = new Map<string, V>();
  readonly #names = new SortedSet(compareText);

  get(name: string): V | undefined {
    return this.#values.get(name);
  }

  set(name: string, value: V): void {
    if (!this.#values.has(name)) this.#names.add(name);
    this.#values.set(name, value);
  }

  delete(name: string): void {
    if (this.#values.delete(name)) this.#names.delete(name);
  }

  /** In no particular order. */
  entries(): Iterable<[string, V]> {
    return this.#values;
  }

  list(range: Range): [string, V][] {
    const { prefix, after, limit, reverse } = range;
    const reached = reverse
      ? (name: string) =>
        (after !== null && compareText(name, after) >= 0) ||
        (compareText(name, prefix) > 0 && !name.startsWith(prefix))
      : (name: string) =>
        compareText(name, prefix) >= 0 && (after === null || compareText(name, after) > 0);
    const found: [string, V][] = [];
    for (const name of this.#names.from(reached, reverse)) {
      if (found.length >= limit || !inRange(name, range)) break;
      found.push([name, this.#values.get(name)!]);
    }
    return found;
  }
}
