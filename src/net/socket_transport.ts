// One request on a connection, as the pipeline sees it. None of its body is read from the socket, and
// no `100 Continue` is sent, until that is asked for.
import type { BodyClaim } from "../body/budget.ts";
import { codingsOf } from "../body/content_coding.ts";
import { HttpError } from "../http/http_error.ts";
import type { Incoming } from "../http/incoming.ts";
import { expectsContinue, keepsAlive } from "../http1/obligations.ts";
import type { RequestReader } from "../http1/reader.ts";
import type { Response } from "../message/response.ts";
import type { Transport } from "../message/transport.ts";
import { joinBytes } from "../runtime/bytes.ts";
import type { Soon } from "../runtime/soon.ts";

/** A body that nobody has asked for is passed over up to this size. A new connection costs less. */
const MAX_SKIPPED = 64 * 1024;

export interface TransportOwner {
  /** `wanted` has changed. */
  onWanted(): void;
  respond(response: Response): void;
}

type Next = IteratorResult<Uint8Array, undefined>;
const END: Next = { done: true, value: undefined };

export class SocketTransport implements Transport {
  readonly incoming: Incoming;
  readonly resolver = null;
  readonly canSwitch = true;
  admitted = false;
  /** Whether another request may follow. */
  keepAlive = false;
  /** Whether the client waits for `100 Continue`, and has not had it. */
  awaitsContinue = false;
  readonly #reader: RequestReader;
  readonly #owner: TransportOwner;
  /** Set if the body is gathered. */
  #claim: BodyClaim | null = null;
  #streamed = false;
  #waiting: PromiseWithResolvers<Next> | null = null;
  /** Whether the reader has no more for this request. */
  #over = false;
  #error: unknown = null;

  constructor(incoming: Incoming, reader: RequestReader, owner: TransportOwner) {
    this.incoming = incoming;
    this.#reader = reader;
    this.#owner = owner;
  }

  admit(bodyLimit: number): readonly string[] | null {
    const { incoming } = this;
    const framed = this.#reader.beginBody(incoming, bodyLimit);
    this.awaitsContinue = expectsContinue(incoming) && this.#reader.inBody;
    const codings = framed ? codingsOf(incoming) : null;
    this.keepAlive = keepsAlive(incoming);
    this.admitted = true;
    return codings;
  }

  gather(claim: BodyClaim): Soon<void> {
    this.#claim = claim;
    try {
      if (this.#take() !== null) return;
    } catch (error) {
      this.fail(error);
    }
    return this.#next().then(() => {});
  }

  pieces(): AsyncIterable<Uint8Array> {
    this.#streamed = true;
    const iterator = {
      next: () => this.#next(),
      // The handler has cancelled the stream, so the client is no longer waited for.
      return: () => {
        this.#over = true;
        this.#settle(END);
        this.#owner.onWanted();
        return Promise.resolve(END);
      },
    };
    return { [Symbol.asyncIterator]: () => iterator };
  }

  respond(response: Response): void {
    this.#owner.respond(response);
  }

  /** Whether somebody waits for more of the body. */
  get wanted(): boolean {
    return this.#waiting !== null;
  }

  #next(): Promise<Next> {
    if (this.#error !== null) return Promise.reject(this.#error);
    if (this.#over) return Promise.resolve(END);
    const { promise } = this.#waiting = Promise.withResolvers<Next>();
    this.#owner.onWanted();
    return promise;
  }

  /** Hands over what has arrived. Throws where the framing is broken or a limit is passed. */
  feed(): void {
    const next = this.#take();
    if (next !== null) this.#settle(next);
  }

  #settle(next: Next): void {
    this.#waiting?.resolve(next);
    this.#waiting = null;
  }

  #take(): Next | null {
    const reader = this.#reader, { incoming } = this;
    if (this.#claim !== null) {
      this.#over = reader.readBody(incoming);
      if (this.#over) this.#claim.grow(incoming.body!.length);
      else this.#claim.receive(reader.bodyLength, reader.bodyMemory);
      return this.#over ? END : null;
    }
    const pieces: Uint8Array[] = [];
    reader.readPieces(incoming, (piece) => pieces.push(piece));
    this.#over = !reader.inBody;
    return pieces.length > 0 ? { value: joinBytes(pieces) } : this.#over ? END : null;
  }

  /** The body cannot be read to its end, and so nothing after it can be. */
  fail(error: unknown): void {
    this.keepAlive = this.awaitsContinue = false;
    if (this.#streamed && this.#over) return;
    if (this.#claim !== null) this.#reader.discard();
    this.#refuseReads(error);
  }

  #refuseReads(error: unknown): void {
    this.#error ??= error;
    this.#waiting?.reject(error);
    this.#waiting = null;
  }

  /** The response is there: drops what has arrived of the body, and says what is left of it. */
  endBody(): "nothing" | "little" | "too much" {
    const reader = this.#reader;
    if (this.#streamed && !this.#over) {
      this.#refuseReads(new HttpError(400, "the response was sent before the upload was read"));
    }
    if (!reader.inBody) return "nothing";
    try {
      if (this.keepAlive) reader.readPieces(this.incoming, () => {});
    } catch {
      return "too much";
    }
    if (!reader.inBody) return "nothing";
    const coming = this.keepAlive && !this.awaitsContinue && !this.#streamed;
    return coming && reader.bodyLeft <= MAX_SKIPPED ? "little" : "too much";
  }
}
