// Memory for bytes on their way out. Most writes are over at once, so one block serves all
// connections again and again; a new buffer for each write would be most of the server's garbage.

/** The most that can be borrowed at once. */
export const BLOCK_SIZE = 80 * 1024;

export class WriteBlock {
  static #current = new WriteBlock();
  readonly #buffer = new ArrayBuffer(BLOCK_SIZE);
  #used = 0;
  #loans = 0;

  /** A block with room for `length` bytes. One that slow writes keep full is left to them. */
  static withRoom(length: number): WriteBlock {
    if (this.#current.#used + length > BLOCK_SIZE) this.#current = new WriteBlock();
    return this.#current;
  }

  /** The bytes hold whatever was there before. */
  borrow(length: number): Uint8Array {
    this.#loans++;
    this.#used += length;
    return new Uint8Array(this.#buffer, this.#used - length, length);
  }

  giveBack(): void {
    if (--this.#loans === 0) this.#used = 0;
  }
}
