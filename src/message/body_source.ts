// One way to read any streamed body, which every transport shares.
import { quote } from "../runtime/check.ts";
import { endOfPass } from "../runtime/delay.ts";
import type { BodyStream } from "./body.ts";
import { Upgrade } from "./described_body.ts";
import { contentOf, partsOf, type Response } from "./response.ts";

const ENCODER = new TextEncoder();
const EMPTY_PIECES_PER_PAUSE = 64;

/** Whether a response's content is a stream. */
export function isStream(content: Response["content"]): content is BodyStream {
  return content !== null && typeof content === "object" && !(content instanceof Uint8Array);
}

/** The pieces of a stream, unchecked. */
export interface Pieces {
  next(): Promise<{ done?: boolean; value?: unknown }>;
  cancel(reason: unknown): unknown;
}

/** Never throws: a stream that cannot be opened fails at its first read. */
export function iteratorOf(stream: BodyStream): Pieces {
  try {
    if (stream instanceof ReadableStream) {
      const reader = stream.getReader();
      return { next: () => reader.read(), cancel: (reason) => reader.cancel(reason) };
    }
    const iterator = stream[Symbol.asyncIterator]();
    return { next: () => iterator.next(), cancel: (reason) => iterator.return?.(reason) };
  } catch (error) {
    return { next: () => Promise.reject(error), cancel: () => {} };
  }
}

/** Reads a stream as bytes, and can cancel it while a read is pending. */
export class BodySource {
  readonly #pieces: Pieces;
  #cancelled = false;

  constructor(stream: BodyStream) {
    this.#pieces = iteratorOf(stream);
  }

  /** The next piece, which is never empty; or null at the end. */
  async read(): Promise<Uint8Array | null> {
    for (let empty = 1; !this.#cancelled; empty++) {
      const { done, value } = await this.#pieces.next();
      if (done) return null;
      const bytes = typeof value === "string" ? ENCODER.encode(value) : value;
      if (!(bytes instanceof Uint8Array)) {
        throw new TypeError(`Cannot stream ${quote(value)}: expected a string or a Uint8Array`);
      }
      if (bytes.length > 0) return bytes;
      // Promises alone never let a timer or another connection run.
      if (empty % EMPTY_PIECES_PER_PAUSE === 0) await endOfPass();
    }
    return null;
  }

  /** Tells the source that nothing more will be read. Its complaints have nobody to go to. */
  cancel(reason?: unknown): void {
    this.#cancelled = true;
    (async () => await this.#pieces.cancel(reason))().catch(() => {});
  }
}

/** Releases the stream or the upgrade, if any, of a response that will not be sent. */
export function discardBody(response: Response): void {
  const { content } = partsOf(response);
  if (content instanceof Upgrade) content.discard();
  else if (isStream(contentOf(response))) new BodySource(content as BodyStream).cancel();
}

/** The `Content-Length` that a response declares for its stream, or for a HEAD's absent body. */
export function declaredLength(response: Response): number | null {
  const value = response.headers.get("content-length");
  return value !== null && /^\d{1,15}$/.test(value) ? Number(value) : null;
}
