// Part of an open file as a body. It is no generator, whose `finally` would not run, and so not
// close the file, when a response is dropped before its first read.
import { quote } from "../runtime/check.ts";
import { ifPresent } from "./disk.ts";
import type { Span } from "./ranges.ts";

/** The most that one download holds in memory. */
export const PIECE_SIZE = 128 * 1024;

const DONE = { done: true, value: undefined } as const;

/** An open file, and what it was like when it was opened. */
export interface OpenedFile {
  readonly path: string;
  readonly handle: Deno.FsFile;
  readonly info: Deno.FileInfo;
}

/**
 * What an open file is like now. Deno checks a descriptor's `stat` against the path with links
 * resolved, which a permission for the link does not cover. Then the path is asked instead, and
 * null means that it names this file no more.
 */
export async function currentInfo(
  { path, handle, info }: OpenedFile,
): Promise<Deno.FileInfo | null> {
  try {
    return await handle.stat();
  } catch (error) {
    if (!(error instanceof Deno.errors.NotCapable)) throw error;
    const now = await ifPresent(Deno.stat, path);
    return now?.ino === info.ino ? now : null;
  }
}

/** The next `length` bytes of a file, or fewer if it ends before. */
export async function readUpTo(handle: Deno.FsFile, length: number): Promise<Uint8Array> {
  const bytes = new Uint8Array(length);
  for (let filled = 0; filled < length;) {
    const count = await handle.read(bytes.subarray(filled));
    if (count === null) return bytes.subarray(0, filled);
    filled += count;
  }
  return bytes;
}

/** Reads a span from the file's current position, and closes the file however that ends. */
export class FileStream implements AsyncIterableIterator<Uint8Array> {
  readonly #file: OpenedFile;
  #remaining: number;
  #closed = false;

  constructor(file: OpenedFile, { start, end }: Span) {
    this.#file = file;
    this.#remaining = end - start;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async next(): Promise<IteratorResult<Uint8Array>> {
    if (this.#closed) return DONE;
    try {
      const value = await this.#read();
      if (this.#remaining === 0) this.#close();
      return { done: false, value };
    } catch (error) {
      if (this.#closed) return DONE;
      this.#close();
      throw error;
    }
  }

  return(): Promise<IteratorResult<Uint8Array>> {
    this.#close();
    return Promise.resolve(DONE);
  }

  async #read(): Promise<Uint8Array> {
    const length = Math.min(this.#remaining, PIECE_SIZE);
    const piece = await readUpTo(this.#file.handle, length);
    this.#remaining -= length;
    // Without its last piece, no client takes a mix of two versions for a whole file.
    if (piece.length < length || (this.#remaining === 0 && await this.#wasRewritten())) {
      throw new Error(
        `Cannot send ${quote(this.#file.path)}: it changed while it was being sent; ` +
          "to replace a file, write another and rename it",
      );
    }
    return piece;
  }

  /** A file that grew is taken for a log, whose earlier bytes stand. */
  async #wasRewritten(): Promise<boolean> {
    const before = this.#file.info, now = await currentInfo(this.#file);
    return now !== null && now.size <= before.size &&
      now.mtime?.getTime() !== before.mtime?.getTime();
  }

  #close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#file.handle.close();
  }
}
