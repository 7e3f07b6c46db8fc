// One request on its way in: from its head to the moment at which its route can start.
import { type BodyBudget, BodyClaim, collect } from "../body/budget.ts";
import { codingsOf, decodePieces, NO_CODINGS } from "../body/content_coding.ts";
import { HttpError } from "../http/http_error.ts";
import type { Incoming } from "../http/incoming.ts";
import { checkTarget, expectsContinue, keepsAlive } from "../http1/obligations.ts";
import type { RequestReader } from "../http1/reader.ts";
import type { Exchange } from "./service.ts";
import { Upload } from "./upload.ts";

export class Intake {
  readonly incoming: Incoming;
  readonly exchange: Exchange;
  readonly claim: BodyClaim;
  /** Whether another request may follow. It stays false unless the head is accepted. */
  keepAlive = false;
  /** Whether the client waits for `100 Continue`, and has not had it. */
  awaitsContinue = false;
  upload: Upload | null = null;
  #codings = NO_CODINGS;
  #limit = 0;

  constructor(incoming: Incoming, exchange: Exchange, budget: BodyBudget) {
    this.incoming = incoming;
    this.exchange = exchange;
    this.claim = new BodyClaim(budget);
  }

  /** Throws the `HttpError` for whatever can be refused from the head alone. */
  accept(reader: RequestReader): void {
    const { incoming, exchange } = this;
    checkTarget(incoming);
    this.#limit = exchange.streamed
      ? exchange.bodyLimit
      : this.claim.budget.cap(exchange.bodyLimit);
    const framed = reader.beginBody(incoming, this.#limit);
    this.awaitsContinue = expectsContinue(incoming) && reader.inBody;
    if (framed) this.#codings = codingsOf(incoming);
    this.keepAlive = keepsAlive(incoming);
  }

  /** Makes the body a stream, which calls `onWanted` whenever it needs more. */
  openUpload(reader: RequestReader, onWanted: () => void): void {
    const { incoming } = this;
    this.upload = new Upload(reader, incoming, onWanted);
    incoming.upload = ReadableStream.from(
      decodePieces(incoming, this.upload, this.#codings, this.#limit),
    );
  }

  /** Drops what has arrived of an upload that is no longer wanted. Returns whether that was all. */
  endUpload(reader: RequestReader): boolean {
    this.upload!.fail(new HttpError(400, "the response was sent before the upload was read"));
    try {
      if (this.keepAlive) reader.readPieces(this.incoming, () => {});
    } catch {
      return false;
    }
    return !reader.inBody;
  }

  /** Takes what has arrived of the body, and returns whether it is whole. */
  gather(reader: RequestReader): boolean {
    const whole = reader.readBody(this.incoming);
    this.claim.grow(whole ? this.incoming.body?.length ?? 0 : reader.bodyMemory);
    return whole;
  }

  /** Starts the route, once a compressed body is decoded. */
  start(): void {
    const { incoming, exchange } = this;
    if (this.#codings.length === 0 || incoming.body === null) return exchange.start();
    const coded = ReadableStream.from([incoming.body]);
    collect(decodePieces(incoming, coded, this.#codings, this.#limit), this.claim).then((body) => {
      incoming.body = body;
      exchange.start();
    }, (error) => exchange.refuse(error));
  }
}
