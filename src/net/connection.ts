// One connection's life. It has one request at a time, so responses keep their order, and it is
// driven by callbacks: whatever happens calls `#advance`, which does all that can be done without
// waiting and then sets up the next write, read and deadline.
import { HttpError } from "../http/http_error.ts";
import type { Link } from "../http/incoming.ts";
import { RequestReader } from "../http1/reader.ts";
import { discardBody } from "../message/body_source.ts";
import type { Response } from "../message/response.ts";
import { Deadlines } from "./deadlines.ts";
import { DepartureWatch } from "./departure.ts";
import type { Host } from "./host.ts";
import { Inbox } from "./inbox.ts";
import { Intake } from "./intake.ts";
import { Outbox, WRITE_SIZE } from "./outbox.ts";
import type { Responder } from "./service.ts";
import type { Socket } from "./socket.ts";
import { specimenOf } from "./specimen.ts";
import { StreamWriter } from "./stream_writer.ts";
import { asksToClose, sendContinue, sendsStream, sendWhole } from "./writer.ts";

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
/** With more output than this, some may still be unsent when a late byte draws a reset. */
const LINGER_ABOVE = 8 * 1024;

export class Connection implements Responder {
  readonly #socket: Socket;
  readonly #host: Host<Connection>;
  readonly #link: Link;
  readonly #reader: RequestReader;
  readonly #inbox: Inbox;
  readonly #outbox: Outbox;
  readonly #deadlines: Deadlines;
  #state = HANDSHAKE;
  #request: Intake | null = null;
  #stream: StreamWriter | null = null;
  #departure: DepartureWatch | null = null;
  #advancing = false;
  /** Whether the client has sent, or may be sending, bytes that will never be parsed. */
  #unread = false;
  #idleRank = 0;
  #evictableAt = 0;

  constructor(socket: Socket, link: Link, host: Host<Connection>) {
    this.#socket = socket;
    this.#host = host;
    this.#link = link;
    this.#reader = new RequestReader(host.limits.headLimit);
    this.#inbox = new Inbox(socket, this.#reader, this);
    this.#outbox = new Outbox(socket, this);
    this.#deadlines = new Deadlines(host.clock, host.limits.stallTimeout);
  }

  start(): void {
    const { clock, limits } = this.#host;
    // A new connection's first request may have arrived without being read yet.
    this.#evictableAt = clock.after(clock.period);
    this.#idleRank = ++this.#host.idleCount;
    if (this.#socket.handshake === undefined) return this.#goOn(true);
    this.#deadlines.awaitInput(limits.handshakeTimeout);
    this.#socket.handshake().then(() => this.#goOn(true), () => this.close());
  }

  /** Moves on to the next request, or to the connection's end. */
  #goOn(keepAlive: boolean): void {
    if (this.#state === CLOSED) return;
    if (!keepAlive && (this.#state === ANSWER || this.#outbox.size > 0)) {
      this.#unread ||= this.#outbox.total > LINGER_ABOVE;
    }
    this.#departure?.stop();
    this.#request = this.#stream = this.#departure = null;
    this.#enter(keepAlive ? IDLE : LAST_WRITE);
    this.#idleRank = ++this.#host.idleCount;
    this.#advance();
  }

  #enter(state: number): void {
    this.#state = state;
    this.#deadlines.clearInput();
  }

  onRead(): void {
    if (this.#state === LINGER && this.#inbox.ended) return this.close();
    // Bytes buy time for a body, but not for a head or for the wait before one.
    if (this.#state > HEAD) this.#deadlines.clearInput();
    this.#advance();
  }

  onWritten(): void {
    this.#deadlines.clearOutput();
    if (this.#outbox.size === 0) this.#stream?.onDrained();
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
        this.#unread ||= this.#reader.hasInput;
        this.#reader.discard();
        return false;
    }
  }

  #takeHead(): boolean {
    const reader = this.#reader;
    const incoming = reader.readHead();
    if (incoming === null) {
      const { ended } = this.#inbox;
      if (ended && reader.hasInput) throw cutShort();
      if (ended) this.#enter(LAST_WRITE);
      else if (this.#state === IDLE && reader.hasInput) this.#enter(HEAD);
      return false;
    }
    incoming.link = this.#link;
    const { service, budget } = this.#host;
    const request = this.#request = new Intake(incoming, service.open(incoming, this), budget);
    this.#enter(BODY);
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
    this.#enter(ANSWER);
    this.#host.unanswered++;
    request.start();
    return true;
  }

  #feedUpload(request: Intake): void {
    request.upload?.feed();
    if (request.upload?.wanted) this.#askForBody(request);
  }

  #askForBody(request: Intake): void {
    if (this.#inbox.ended) throw cutShort();
    if (request.awaitsContinue) sendContinue(this.#outbox);
    request.awaitsContinue = false;
  }

  /** The request cannot be read to its end, and so nothing after it can be. */
  #refuse(error: unknown): void {
    const request = this.#request;
    this.#unread = true;
    this.#enter(request === null ? LAST_WRITE : ANSWER);
    if (request === null) {
      const { service, clock } = this.#host;
      return sendWhole(this.#outbox, null, service.refuse(error), clock.dateLine, false);
    }
    request.keepAlive = request.awaitsContinue = false;
    if (request.upload !== null) return request.upload.fail(error);
    this.#reader.discard();
    this.#host.unanswered++;
    request.exchange.refuse(error);
  }

  respond(response: Response): void {
    const request = this.#request!;
    this.#host.unanswered--;
    request.claim.release();
    if (this.#state === CLOSED) return discardBody(response);
    this.#host.specimen ??= specimenOf(request, response);
    const keepAlive = request.keepAlive && !this.#host.stopping && !asksToClose(response);
    if (sendsStream(request.incoming, response)) {
      return this.#sendStream(request, response, keepAlive);
    }
    const goesOn = this.#endUpload(request) && keepAlive;
    sendWhole(this.#outbox, request.incoming, response, this.#host.clock.dateLine, goesOn);
    this.#goOn(goesOn);
  }

  #sendStream(request: Intake, response: Response, keepAlive: boolean): void {
    // The stream may be reading the upload, and no 100 can follow the head.
    if (request.awaitsContinue && response.statusCode < 300) sendContinue(this.#outbox);
    request.awaitsContinue = false;
    const stream = this.#stream = new StreamWriter(this.#outbox);
    stream.send(request.incoming, response, this.#host.clock.dateLine, keepAlive)
      .then((goesOn) => this.#goOn(this.#endUpload(request) && goesOn && !this.#host.stopping));
    this.#departure?.restart(stream);
    if (this.#host.stopping) this.#endEvents();
  }

  /** Returns whether all input so far has been read. */
  #endUpload(request: Intake): boolean {
    if (request.upload !== null && !request.endUpload(this.#reader)) this.#unread = true;
    return !this.#unread;
  }

  /** Starts the write and the read that are due, and the clock for input. */
  #wait(): void {
    const outbox = this.#outbox, inbox = this.#inbox;
    outbox.flush();
    if (this.#state === LAST_WRITE && outbox.size === 0) this.#linger();
    const state = this.#state;
    if (state === CLOSED) return;
    this.#deadlines.awaitInput(this.#patience());
    if (state === ANSWER && inbox.ended) {
      this.#departure ??= new DepartureWatch(outbox, this.#request!.incoming, this.#stream);
    }
    if (state === ANSWER) inbox.watch();
    else if (state !== IDLE || outbox.size === 0) inbox.fill();
    else if (this.#deadlines.awaitsOutput) this.#readAhead();
  }

  /**
   * The next request is read once the answer before it has left, or has been held up until a tick:
   * a client may send all that it has before it reads.
   */
  #readAhead(): void {
    if (this.#outbox.size < WRITE_SIZE) this.#inbox.fill();
    else this.#inbox.watch();
  }

  /** How long the client has to send what is awaited. */
  #patience(): number {
    const { headTimeout, idleTimeout, stallTimeout } = this.#host.limits;
    const state = this.#state;
    if (state === HEAD) return headTimeout;
    // It may be reading before it sends more, and the write has a deadline of its own.
    if (this.#outbox.size > 0) return Infinity;
    if (state === IDLE) return idleTimeout;
    if (state === LINGER) return LINGER_MS;
    return state === BODY || this.#request?.upload?.wanted ? stallTimeout : Infinity;
  }

  #linger(): void {
    const done = !this.#unread || this.#inbox.ended;
    // TLS has an end of its own to send first (RFC 9112 §9.8).
    if (done && this.#link.scheme === "http") return this.close();
    this.#enter(LINGER);
    this.#deadlines.awaitOutput();
    this.#socket.closeWrite().then(() => done && this.close(), () => this.close());
  }

  /** Called at each tick of the clock. */
  checkTime(): void {
    const deadlines = this.#deadlines, state = this.#state;
    if (this.#outbox.size > 0) deadlines.awaitOutput();
    if (deadlines.outputOverdue) return this.close();
    if (state === IDLE && this.#outbox.size > 0) this.#readAhead();
    if (!deadlines.inputOverdue) return;
    if (state === ANSWER && !this.#request!.upload?.wanted) return deadlines.clearInput();
    if (state === HANDSHAKE || state > ANSWER) return this.close();
    if (state === IDLE) return this.#goOn(false);
    const { headTimeout, stallTimeout } = this.#host.limits;
    const detail = state === HEAD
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
    if (this.#state === HANDSHAKE) this.close();
    else if (this.#state === IDLE) this.#goOn(false);
    else this.#endEvents();
  }

  #endEvents(): void {
    if (this.#stream?.sendsEvents) this.#abort("the server is shutting down");
  }

  #abort(reason: string): void {
    const { incoming } = this.#request!;
    incoming.abort(reason);
    this.#stream?.cancel(incoming.signal.reason);
  }

  close(): void {
    const state = this.#state, request = this.#request;
    if (state === CLOSED) return;
    this.#state = CLOSED;
    this.#departure?.stop();
    this.#inbox.stop();
    this.#socket.close();
    if (state === BODY) request!.claim.release();
    if (state === ANSWER) {
      this.#abort("the connection was closed");
      request!.upload?.fail(cutShort());
    }
    this.#host.onClosed(this);
  }
}

function cutShort(): HttpError {
  return new HttpError(400, "the connection ended before the request did");
}
