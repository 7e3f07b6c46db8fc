// Owns a connection's descriptors, and knows whose they are. Each lot has the position, in the stream
// of bytes, of the byte that it travels with, and belongs to the request or response that has that byte.
import { HttpError, unavailable } from "../http/http_error.ts";
import type { Progress } from "../net/socket.ts";
import type { Libc } from "./libc.ts";
import { DESCRIPTOR_LIMIT, type Received } from "./messages.ts";

export interface Lot {
  readonly position: number;
  readonly descriptors: number[];
  /** Why its request is to be refused. */
  refusal?: HttpError;
}

export class Ledger {
  readonly #libc: Libc;
  /** Null until the first request. */
  #progress: Progress | null = null;
  /** Lots whose byte the parser has not reached, or that came with a head which is not yet whole. */
  #ahead: Lot[] = [];
  /** That of the request which is being answered. */
  #current: Lot | null = null;
  /** What comes before this position is of no use to anyone. */
  #unwantedUntil = 0;
  /** The start of each response that has not begun to leave. */
  readonly #outgoing: Lot[] = [];
  #closed = false;

  constructor(libc: Libc) {
    this.#libc = libc;
  }

  /**
   * Whether more descriptors may be read. While some wait for a later request, the rest stay in the
   * kernel, so that a client which pipelines cannot make the process hold any number.
   */
  makeRoom(): boolean {
    this.collect();
    if (this.#ahead.length === 0) return true;
    if (this.#current !== null || this.#progress?.outbox.full) return false;
    // The parser waits for the rest of a head, so these are all of one request.
    for (const lot of this.#ahead.splice(1)) this.#merge(this.#ahead[0], lot);
    return true;
  }

  arrive(position: number, { descriptors, more }: Received): void {
    if (position < this.#unwantedUntil) return this.#libc.closeAll(descriptors);
    const lot: Lot = { position, descriptors: [] };
    const lost = more && descriptors.length <= DESCRIPTOR_LIMIT;
    if (lost) lot.refusal = unavailable("the server could not open the request's descriptors");
    this.#merge(lot, { position, descriptors });
    this.#ahead.push(lot);
  }

  #merge(into: Lot, { descriptors, refusal }: Lot): void {
    into.refusal ??= refusal;
    if (into.descriptors.push(...descriptors) > DESCRIPTOR_LIMIT) {
      into.refusal ??= new HttpError(
        400,
        `a request may bring ${DESCRIPTOR_LIMIT} descriptors at most`,
      );
      // A handler that is reading an upload may be using those that came before.
      this.#libc.closeAll(into.descriptors.splice(into.descriptors.length - descriptors.length));
    }
  }

  /** A head has been parsed. The lot of its request grows with each `collect`. */
  beginRequest(progress: Progress): Lot {
    this.#progress = progress;
    this.#current = { position: progress.reader.position, descriptors: [] };
    this.collect();
    return this.#current;
  }

  /** Gives the current request the lots that the parser has passed. */
  collect(): void {
    if (this.#current === null) return;
    for (const lot of this.#takeBefore(this.#progress!.reader.position)) {
      this.#merge(this.#current, lot);
    }
  }

  /** Closes what the unread rest of the body brings. The request's own lot is left to its escort. */
  endRequest(): void {
    const { position, bodyLeft } = this.#progress!.reader;
    this.#current = null;
    this.dropUntil(position + bodyLeft);
  }

  dropUntil(position: number): void {
    this.#unwantedUntil = Math.max(this.#unwantedUntil, position);
    for (const lot of this.#takeBefore(position)) this.#libc.closeAll(lot.descriptors);
  }

  #takeBefore(position: number): Lot[] {
    const taken = this.#ahead.filter((lot) => lot.position < position);
    this.#ahead = this.#ahead.slice(taken.length);
    return taken;
  }

  /** A response is about to be put in the outbox. */
  beginResponse(descriptors: number[]): void {
    if (this.#closed) this.#libc.closeAll(descriptors);
    else this.#outgoing.push({ position: this.#progress!.outbox.total, descriptors });
  }

  /**
   * What to send with the byte at `position`, and where that message must end: no message holds parts
   * of two responses, so that a client can tell whose its descriptors are. Close them once sent.
   */
  nextMessage(position: number): { descriptors: number[]; end: number } {
    const lots = this.#outgoing;
    while (lots.length > 0 && lots[0].position < position) lots.shift();
    const starts = lots[0]?.position === position;
    const end = lots[starts ? 1 : 0]?.position ?? Infinity;
    return { descriptors: starts ? lots[0].descriptors : [], end };
  }

  /** A request that is being answered keeps what it has, since its handler may be using it. */
  close(): void {
    this.#closed = true;
    this.collect();
    this.dropUntil(Infinity);
    for (const lot of this.#outgoing.splice(0)) this.#libc.closeAll(lot.descriptors);
  }
}
