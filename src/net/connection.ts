// One connection's life. It has one request at a time, so responses keep their order, and it is
// driven by callbacks: whatever happens calls `#advance`, which does all that can be done without
// waiting and then sets up the next write, read and deadline.
import { RequestReader } from "../http1/reader.ts";
import type { BodyBudget } from "../message/body_budget.ts";
import { discardBody } from "../message/body_source.ts";
import { HttpError } from "../message/http_error.ts";
import type { Link } from "../message/incoming.ts";
import { describeRequest, logError } from "../message/log.ts";
import type { Response } from "../message/response.ts";
import type { Clock } from "./clock.ts";
import { Intake } from "./intake.ts";
import type { Limits } from "./limits.ts";
import { Outbox, WRITE_SIZE } from "./outbox.ts";
import type { Responder, Service } from "./service.ts";
import { asksToClose, sendsStream, Writer } from "./writer.ts";

/** What the connections of one listener share. */
export interface Host {
  readonly service: Service;
  readonly limits: Required<Limits>;
  readonly budget: BodyBudget;
  readonly clock: Clock;
  readonly stopping: boolean;
  /** Counts the times that a connection has become idle. */
  idleCount: number;
  onClosed(connection: Connection): void;
}

const HANDSHAKE = 0;
const IDLE = 1;
const HEAD = 2;
const BODY = 3;
/** The request has started, and its response is not yet all in the outbox. */
const ANSWER = 4;
/** The last response is being written. */
const LAST_WRITE = 5;
/** Input is discarded, since closing with some unread would reset the response away (RFC 9112 §9.6). */
const LINGER = 6;
const CLOSED = 7;

/** How long a lingering client may be silent. */
const LINGER_MS = 2000;
const FIRST_PROBE_MS = 25;
const MAX_PROBE_MS = 60_000;

export class Connection implements Responder {
  readonly #conn: Deno.Conn;
  readonly #host: Host;
  readonly #link: Link;
  readonly #reader: RequestReader;
  readonly #outbox: Outbox;
  readonly #writer: Writer;
  #state = HANDSHAKE;
  #request: Intake | null = null;
  #advancing = false;
  #reading = false;
  #ended = false;
  #unread = false;
  /** When the wait for the client's next bytes is over. */
  #deadline = Infinity;
  /** When a write without progress, or lingering, is over. */
  #stallDeadline = Infinity;
  #idleRank = 0;
  #evictableAt = 0;
  #probeTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(conn: Deno.Conn, link: Link, host: Host) {
    this.#conn = conn;
    this.#host = host;
    this.#link = link;
    this.#reader = new RequestReader(host.limits.headLimit);
    this.#outbox = new Outbox(conn, this);
    this.#writer = new Writer(this.#outbox, host.clock);
  }

  start(): void {
    const { clock, limits } = this.#host;
    // A new connection's first request may have arrived without being read yet.
    this.#evictableAt = clock.after(clock.period);
    this.#idleRank = ++this.#host.idleCount;
    const begin = () => {
      if (this.#state === HANDSHAKE) this.#becomeIdle();
      this.#advance();
    };
    if (this.#link.scheme === "http") return begin();
    this.#deadline = clock.after(limits.handshakeTimeout);
    (this.#conn as Deno.TlsConn).handshake().then(begin, this.#onError);
  }

  #becomeIdle(): void {
    this.#state = IDLE;
    this.#deadline = Infinity;
    this.#idleRank = ++this.#host.idleCount;
  }

  readonly #onRead = (count: number | null): void => {
    this.#reading = false;
    if (count === null) this.#ended = true;
    else this.#reader.filled(count);
    // Only a head has a deadline for all of it.
    if (this.#state > HEAD) this.#deadline = Infinity;
    this.#advance();
  };

  readonly #onError = (): void => this.close();

  onWritten(): void {
    this.#stallDeadline = Infinity;
    if (this.#outbox.size === 0) this.#writer.onDrained();
    this.#advance();
  }

  #advance(): void {
    if (this.#advancing || this.#state === CLOSED) return;
    this.#advancing = true;
    for (let more = true; more;) {
      try {
        more = this.#step();
      } catch (error) {
        this.#refuse(error);
      }
    }
    this.#advancing = false;
    if (this.#state !== CLOSED) this.#wait();
  }

  /** Returns whether there may be more to do. */
  #step(): boolean {
    switch (this.#state) {
      case IDLE:
      case HEAD:
        return this.#outbox.size < WRITE_SIZE && this.#takeHead();
      case BODY:
        return this.#takeBody(this.#request!);
      case ANSWER:
        this.#feedUpload(this.#request!);
        return false;
      default:
        this.#discardInput();
        return false;
    }
  }

  #takeHead(): boolean {
    const reader = this.#reader;
    const incoming = reader.readHead();
    if (incoming === null) {
      if (this.#ended && reader.hasInput) throw cutShort();
      if (this.#ended) this.#state = LAST_WRITE;
      else if (this.#state === IDLE && reader.hasInput) {
        this.#state = HEAD;
        this.#deadline = Infinity;
      }
      return false;
    }
    incoming.link = this.#link;
    const { service, budget } = this.#host;
    const request = this.#request = new Intake(incoming, service.open(incoming, this), budget);
    this.#state = BODY;
    this.#deadline = Infinity;
    this.#evictableAt = 0;
    request.accept(reader);
    return true;
  }

  #takeBody(request: Intake): boolean {
    if (request.exchange.streamed) request.openUpload(this.#reader, () => this.#advance());
    else if (!request.gather(this.#reader)) {
      this.#askForBody(request);
      return false;
    }
    this.#state = ANSWER;
    request.start();
    return true;
  }

  #feedUpload(request: Intake): void {
    request.upload?.feed();
    if (request.upload?.wanted) this.#askForBody(request);
  }

  #askForBody(request: Intake): void {
    if (this.#ended) throw cutShort();
    if (request.awaitsContinue) this.#writer.sendContinue();
    request.awaitsContinue = false;
  }

  #discardInput(): void {
    if (this.#state !== HANDSHAKE) this.#unread ||= this.#reader.hasInput;
    this.#reader.discard();
  }

  /** The request cannot be read to its end, and so nothing after it can be. */
  #refuse(error: unknown): void {
    const request = this.#request;
    this.#unread = true;
    this.#deadline = Infinity;
    if (request === null) {
      this.#state = LAST_WRITE;
      return this.#writer.sendWhole(null, this.#host.service.refuse(error), false);
    }
    request.keepAlive = request.awaitsContinue = false;
    if (request.upload !== null) return request.upload.fail(error);
    this.#state = ANSWER;
    this.#reader.discard();
    request.exchange.refuse(error);
  }

  respond(response: Response): void {
    const request = this.#request!;
    const { incoming } = request;
    request.claim.release();
    if (this.#state === CLOSED) return discardBody(response);
    const keepAlive = request.keepAlive && !this.#host.stopping && !asksToClose(response);
    if (sendsStream(incoming, response)) {
      return this.#respondWithStream(request, response, keepAlive);
    }
    const goesOn = this.#endUpload(request) && keepAlive;
    this.#writer.sendWhole(incoming, response, goesOn);
    this.#endRequest(goesOn);
  }

  #respondWithStream(request: Intake, response: Response, keepAlive: boolean): void {
    const { incoming } = request;
    // The stream may be reading the upload, and no 100 can follow the head.
    if (request.awaitsContinue && response.statusCode < 300) this.#writer.sendContinue();
    request.awaitsContinue = false;
    this.#writer.sendStream(incoming, response, keepAlive).then(
      (goesOn) => this.#endRequest(this.#endUpload(request) && goesOn && !this.#host.stopping),
      (error) => {
        if (this.#state === CLOSED) return;
        if (!(error instanceof HttpError && error.status < 500) && !incoming.wasAbortedBy(error)) {
          logError(`the response to ${describeRequest(incoming)} failed midway:`, error);
        }
        incoming.abort("the response failed");
        this.#endUpload(request);
        this.#endRequest(false);
      },
    );
    if (this.#host.stopping) this.#endEvents();
  }

  /** Returns whether the body was read to its end. */
  #endUpload({ upload, incoming, keepAlive }: Intake): boolean {
    if (upload === null) return true;
    upload.fail(new HttpError(400, "the response was sent before the upload was read"));
    try {
      if (keepAlive) this.#reader.readPieces(incoming, () => {});
    } catch {
      this.#unread = true;
    }
    this.#unread ||= this.#reader.inBody;
    return !this.#unread;
  }

  #endRequest(goesOn: boolean): void {
    if (this.#state === CLOSED) return;
    this.#request = null;
    this.#stopProbing();
    this.#becomeIdle();
    if (!goesOn) this.#state = LAST_WRITE;
    this.#advance();
  }

  /** Starts the write and the read that are due, and the clock for each. */
  #wait(): void {
    const { clock, limits } = this.#host;
    const outbox = this.#outbox;
    outbox.flush();
    if (this.#state === LAST_WRITE && outbox.size === 0) this.#linger();
    if (this.#state === LINGER && this.#ended) this.close();
    if (this.#state === CLOSED) return;
    if (this.#deadline === Infinity) this.#deadline = clock.after(this.#patience(limits));
    if (this.#ended && this.#state === ANSWER) this.#probeTimer ??= this.#probeIn(FIRST_PROBE_MS);
    if (this.#reading || this.#ended) return;
    // While an answer is owed, reading goes on only to learn that the client has gone.
    const held = this.#state === ANSWER || (this.#state <= HEAD && outbox.size >= WRITE_SIZE);
    if (held && this.#reader.hasInput) return;
    this.#reading = true;
    this.#conn.read(this.#reader.space()).then(this.#onRead, this.#onError);
  }

  /** How long the client has to send what is awaited. */
  #patience(limits: Required<Limits>): number {
    switch (this.#state) {
      case IDLE:
        return this.#outbox.size === 0 ? limits.idleTimeout : Infinity;
      case HEAD:
        return limits.headTimeout;
      case BODY:
        return limits.stallTimeout;
      case ANSWER:
        return this.#request!.upload?.wanted ? limits.stallTimeout : Infinity;
      default:
        return this.#state === LINGER ? LINGER_MS : Infinity;
    }
  }

  #linger(): void {
    if (!this.#unread || this.#ended) return this.close();
    this.#state = LINGER;
    this.#deadline = Infinity;
    this.#stallDeadline = this.#host.clock.after(this.#host.limits.stallTimeout);
    this.#conn.closeWrite().catch(this.#onError);
  }

  #probeIn(delay: number): ReturnType<typeof setTimeout> {
    return setTimeout(() => {
      if (this.#writer.streaming || this.#request!.incoming.watched) this.#writer.probe();
      this.#probeTimer = this.#probeIn(Math.min(MAX_PROBE_MS, delay * 4));
    }, delay);
  }

  #stopProbing(): void {
    if (this.#probeTimer !== undefined) clearTimeout(this.#probeTimer);
    this.#probeTimer = undefined;
  }

  /** Called at each tick of the clock. */
  checkTime(now: number): void {
    const { headTimeout, stallTimeout } = this.#host.limits;
    if (this.#outbox.size > 0 && this.#stallDeadline === Infinity) {
      this.#stallDeadline = now + stallTimeout;
    }
    if (now >= this.#stallDeadline) return this.close();
    if (now < this.#deadline) return;
    if (this.#state < HEAD || this.#state > ANSWER) return this.close();
    const detail = this.#state === HEAD
      ? `the request's head did not arrive within ${headTimeout} ms`
      : `the request's body made no progress for ${stallTimeout} ms`;
    this.#refuse(new HttpError(408, detail));
    this.#advance();
  }

  /** Lower for a connection that has been idle for longer; infinite for one that is in use. */
  get idleRank(): number {
    const idle = this.#state <= IDLE && this.#outbox.size === 0;
    return idle && this.#host.clock.now >= this.#evictableAt ? this.#idleRank : Infinity;
  }

  /** The server is stopping: the request in flight, if any, is the last. */
  windDown(): void {
    if (this.#state === HANDSHAKE) return this.close();
    this.#endEvents();
    if (this.#state === IDLE) this.#state = LAST_WRITE;
    this.#advance();
  }

  #endEvents(): void {
    if (!this.#writer.sendsEvents) return;
    const { incoming } = this.#request!;
    incoming.abort("the server is shutting down");
    this.#writer.cancel(incoming.signal.reason);
  }

  close(): void {
    const state = this.#state, request = this.#request;
    if (state === CLOSED) return;
    this.#state = CLOSED;
    this.#stopProbing();
    this.#conn.close();
    if (state === BODY) request!.claim.release();
    if (state === ANSWER) {
      request!.incoming.abort("the connection was closed");
      request!.upload?.fail(cutShort());
      this.#writer.cancel(request!.incoming.signal.reason);
    }
    this.#host.onClosed(this);
  }
}

function cutShort(): HttpError {
  return new HttpError(400, "the connection ended before the request did");
}
