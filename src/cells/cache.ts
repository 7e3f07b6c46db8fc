// The idle cells of one store, from the one that has been idle longest. That one leaves first.

export interface Cached {
  older: Cached | null;
  newer: Cached | null;
  /** The length of its state, or -1 while it is not in the cache. */
  cachedSize: number;
  evict(): void;
}

export class Cache {
  maxCells = 10_000;
  maxSize = 64_000_000;
  #oldest: Cached | null = null;
  #newest: Cached | null = null;
  #cells = 0;
  #size = 0;

  add(cell: Cached, size: number): void {
    if (cell.cachedSize !== -1) return;
    cell.cachedSize = size;
    cell.older = this.#newest;
    if (this.#newest === null) this.#oldest = cell;
    else this.#newest.newer = cell;
    this.#newest = cell;
    this.#cells++;
    this.#size += size;
    while (this.#cells > this.maxCells || this.#size > this.maxSize) {
      const oldest = this.#oldest!;
      this.remove(oldest);
      oldest.evict();
    }
  }

  remove(cell: Cached): void {
    if (cell.cachedSize === -1) return;
    const { older, newer } = cell;
    if (older === null) this.#oldest = newer;
    else older.newer = newer;
    if (newer === null) this.#newest = older;
    else newer.older = older;
    this.#cells--;
    this.#size -= cell.cachedSize;
    cell.older = cell.newer = null;
    cell.cachedSize = -1;
  }
}
