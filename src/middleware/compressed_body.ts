// Whole bodies and streams on their way through a Compressor.
import type { BodyStream } from "../../mod.ts";
import { quote } from "../runtime/check.ts";
import { type Coding, Compressor } from "./zlib_thread.ts";

/** About 2 ms of work, which is how long one body keeps the thread from the others. */
const PIECE_SIZE = 128 * 1024;
const ENCODER = new TextEncoder();
const DONE = { done: true, value: undefined } as const;

function join(parts: Uint8Array[]): Uint8Array {
  if (parts.length === 1) return parts[0];
  const bytes = new Uint8Array(parts.reduce((length, part) => length + part.length, 0));
  parts.reduce((offset, part) => (bytes.set(part, offset), offset + part.length), 0);
  return bytes;
}

/** Leaves `bytes` as they are. `stopped` is asked between pieces. */
async function feed(
  compressor: Compressor,
  bytes: Uint8Array,
  last: boolean,
  stopped: () => boolean,
): Promise<Uint8Array> {
  const output: Uint8Array[] = [];
  let start = 0;
  do {
    // Not slice(), which on a Buffer gives a view.
    const piece = new Uint8Array(bytes.subarray(start, start += PIECE_SIZE));
    output.push(await compressor.write(piece.buffer, last && start >= bytes.length));
  } while (start < bytes.length && !stopped());
  return join(output);
}

export function compressWhole(coding: Coding, bytes: Uint8Array): Promise<Uint8Array> {
  return feed(new Compressor(coding), bytes, true, () => false);
}

interface Source {
  next(): Promise<{ done?: boolean; value?: unknown }>;
  return?(): Promise<unknown>;
}

/** A stream's own iterator would wait for a pending read before it cancels. */
function iteratorOf(source: BodyStream): Source {
  if (!(source instanceof ReadableStream)) return source[Symbol.asyncIterator]();
  const reader = source.getReader();
  return { next: () => reader.read(), return: () => reader.cancel() };
}

/**
 * Reads its source only when it is read itself, and holds nothing back. It is no generator, which
 * could not cancel the source before the first read or during one.
 */
export class CompressedStream implements AsyncIterableIterator<Uint8Array> {
  readonly #source: Source;
  readonly #compressor: Compressor;
  /** A read of the source whose piece has not been taken. */
  #pending: Promise<Uint8Array | null> | null = null;
  #exhausted = false;
  #cancelled = false;

  constructor(coding: Coding, source: BodyStream) {
    this.#source = iteratorOf(source);
    this.#compressor = new Compressor(coding);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async next(): Promise<IteratorResult<Uint8Array>> {
    if (this.#exhausted || this.#cancelled) return DONE;
    try {
      const input = await this.#takeReady();
      if (this.#cancelled) return DONE;
      const value = await feed(this.#compressor, input, this.#exhausted, () => this.#cancelled);
      return this.#cancelled ? DONE : { done: false, value };
    } catch (error) {
      this.return().catch(() => {});
      throw error;
    }
  }

  async return(): Promise<IteratorResult<Uint8Array>> {
    if (this.#cancelled) return DONE;
    this.#cancelled = true;
    this.#compressor.abandon();
    if (!this.#exhausted) await this.#source.return?.();
    return DONE;
  }

  async #read(): Promise<Uint8Array | null> {
    const { done, value } = await this.#source.next();
    if (done) return null;
    if (typeof value === "string") return ENCODER.encode(value);
    // A source may fill the same buffer again for its next piece.
    if (value instanceof Uint8Array) return new Uint8Array(value);
    throw new TypeError(`Cannot stream ${quote(value)}: expected a string or a Uint8Array`);
  }

  /** The next piece and those that follow it without a wait: a flush for each row would be slow. */
  async #takeReady(): Promise<Uint8Array> {
    let piece: Uint8Array | null | undefined = await (this.#pending ??= this.#read());
    const pieces: Uint8Array[] = [];
    const notReady = Promise.withResolvers<undefined>();
    const immediate = setImmediate(() => notReady.resolve(undefined));
    for (let length = 0; piece && !this.#cancelled;) {
      pieces.push(piece);
      this.#pending = null;
      if ((length += piece.length || 1) >= PIECE_SIZE) break;
      // A failure stays pending, so that what came before it is still sent.
      this.#pending = this.#read();
      piece = await Promise.race([this.#pending.catch(() => undefined), notReady.promise]);
    }
    clearImmediate(immediate);
    this.#exhausted = piece === null;
    return join(pieces);
  }
}
