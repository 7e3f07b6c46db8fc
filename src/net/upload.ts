// A streamed request body. Nothing is read from the socket, and no `100 Continue` is sent, until
// the handler asks for a piece.
import type { Incoming } from "../http/incoming.ts";
import type { RequestReader } from "../http1/reader.ts";
import { joinBytes } from "../runtime/bytes.ts";

type Next = IteratorResult<Uint8Array, undefined>;

export class Upload implements AsyncIterableIterator<Uint8Array> {
  readonly #reader: RequestReader;
  readonly #incoming: Incoming;
  readonly #onWanted: () => void;
  #waiting: PromiseWithResolvers<Next> | null = null;
  #done = false;
  #error: unknown = null;

  constructor(reader: RequestReader, incoming: Incoming, onWanted: () => void) {
    this.#reader = reader;
    this.#incoming = incoming;
    this.#onWanted = onWanted;
  }

  /** Whether the handler is waiting for a piece. */
  get wanted(): boolean {
    return this.#waiting !== null;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<Next> {
    if (this.#error !== null) return Promise.reject(this.#error);
    if (this.#done) return Promise.resolve({ done: true, value: undefined });
    const { promise } = this.#waiting = Promise.withResolvers<Next>();
    this.#onWanted();
    return promise;
  }

  /** The handler has cancelled the stream, so the client is no longer waited for. */
  return(): Promise<Next> {
    const end = { done: true, value: undefined } as const;
    this.#done = true;
    this.#waiting?.resolve(end);
    this.#waiting = null;
    return Promise.resolve(end);
  }

  /** Hands over what has arrived, if it is wanted. Throws where the framing is broken. */
  feed(): void {
    const waiting = this.#waiting;
    if (waiting === null) return;
    const pieces: Uint8Array[] = [];
    this.#reader.readPieces(this.#incoming, (piece) => pieces.push(piece));
    this.#done = !this.#reader.inBody;
    if (pieces.length === 0 && !this.#done) return;
    this.#waiting = null;
    waiting.resolve(
      pieces.length > 0 ? { value: joinBytes(pieces) } : { done: true, value: undefined },
    );
  }

  /** Ends an upload that is not yet whole with an error. */
  fail(error: unknown): void {
    if (this.#done) return;
    this.#done = true;
    this.#error = error;
    this.#waiting?.reject(error);
    this.#waiting = null;
  }
}
