/** Adds up, at one moment, what a server's lanes have waiting and have committed. */
export class Tally {
  waiting = 0;
  /** When the turn that has waited longest began to. */
  since = Infinity;
  commits = 0;
  readonly #seen = new Set<object>();

  /** Whether `part` has yet to be counted. Cells may be mounted twice, or share their store. */
  meets(part: object): boolean {
    return !this.#seen.has(part) && !!this.#seen.add(part);
  }
}
