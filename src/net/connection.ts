// One connection's life, through the states of states.ts. It is driven by callbacks: whatever happens
// calls `#advance`, which does all that can be done without waiting, and then sets up the next write,
// read and deadline.
import { HttpError } from "../http/http_error.ts";
import type { Link } from "../http/incoming.ts";
import { RequestReader } from "../http1/reader.ts";
import { discardBody } from "../message/body_source.ts";
import { Upgrade } from "../message/described_body.ts";
import { partsOf, type Response } from "../message/response.ts";
import { Deadlines } from "./deadlines.ts";
import { DepartureWatch } from "./departure.ts";
import type { Successor } from "./handover.ts";
import type { Host, Member } from "./host.ts";
import { Inbox } from "./inbox.ts";
import { Outbox } from "./outbox.ts";
import type { Socket } from "./socket.ts";
import { SocketTransport, type TransportOwner } from "./socket_transport.ts";
import * as S from "./states.ts";
import { StreamWriter } from "./stream_writer.ts";
import { asksToClose, sendContinue, sendsStream, sendSwitch, sendWhole } from "./writer.ts";

/** With more output than this, some may still be unsent when a late byte draws a reset. */
const LINGER_ABOVE = 8 * 1024;

export class Connection implements Member, TransportOwner {
  readonly #socket: Socket;
  readonly #host: Host;
  readonly #link: Link;
  readonly #reader: RequestReader;
  readonly #inbox: Inbox;
  readonly #outbox: Outbox;
  readonly #deadlines: Deadlines;
  #state = S.HANDSHAKE;
  #request: SocketTransport | null = null;
  #stream: StreamWriter | null = null;
  #departure: DepartureWatch | null = null;
  #successor: Successor | null = null;
  #advancing = false;
  /** Whether the client has sent, or may be sending, bytes that will never be parsed. */
  #unread = false;
  #idleRank = 0;
  #evictableAt = 0;

  constructor(socket: Socket, link: Link, host: Host) {
    this.#socket = socket;
    this.#host = host;
    this.#link = link;
    this.#reader = new RequestReader(host.limits.headLimit);
    this.#inbox = new Inbox(socket, this.#reader, this);
    this.#outbox = new Outbox(socket, this);
    this.#deadlines = new Deadlines(host);
  }

  start(): void {
    const { clock } = this.#host;
    // A new connection's first request may have arrived without being read yet.
    this.#evictableAt = clock.after(clock.period);
    this.#idleRank = ++this.#host.idleCount;
    if (this.#socket.handshake === undefined) return this.#goOn(S.IDLE);
    this.#deadlines.awaitInput(S.HANDSHAKE);
    this.#socket.handshake().then(() => this.#goOn(S.IDLE), () => this.close());
  }

  #enter(state: S.State): void {
    this.#state = state;
    this.#deadlines.clearInput();
  }

  /** Leaves the current request, if any, behind. */
  #goOn(state: S.State): void {
    this.#request?.incoming.end();
    if (this.#state === S.CLOSED) return;
    if (state === S.LAST_WRITE && (this.#request !== null || this.#outbox.size > 0)) {
      this.#unread ||= this.#outbox.total > LINGER_ABOVE;
    }
    this.#departure?.stop();
    this.#request = this.#stream = this.#departure = null;
    this.#enter(state);
    this.#idleRank = ++this.#host.idleCount;
    this.#advance();
  }

  onRead(): void {
    if (this.#state === S.LINGER && this.#inbox.ended) return this.close();
    if (this.#state.renews) this.#deadlines.clearInput();
    this.#advance();
  }

  onWritten(): void {
    this.#deadlines.clearOutput();
    if (this.#outbox.size === 0) this.#stream?.onDrained();
    this.#advance();
  }

  onWanted(): void {
    if (this.#request === null) return;
    if (this.#state === S.CLOSED) return this.#request.fail(cutShort());
    this.#enter(this.#request.wanted ? S.BODY : S.ANSWER);
    this.#advance();
  }

  #advance(): void {
    if (this.#advancing || this.#state === S.CLOSED) return;
    this.#advancing = true;
    for (let more = true; more;) {
      try {
        more = this.#takeInput();
      } catch (error) {
        this.#refuse(error);
      }
    }
    this.#advancing = false;
    if (this.#state !== S.CLOSED) this.#wait();
  }

  /** Returns whether there may be more to do. */
  #takeInput(): boolean {
    switch (this.#state.input) {
      case "head":
        return !this.#outbox.full && this.#takeHead();
      case "body":
        this.#takeBody(this.#request!);
        return false;
      case "skip":
        if (this.#reader.skipBody()) this.#enter(S.IDLE);
        else if (this.#inbox.ended) this.#enter(S.LAST_WRITE);
        return this.#state !== S.SKIP;
      case "drop":
        this.#unread ||= this.#reader.hasInput || this.#reader.inBody;
        this.#reader.discard();
    }
    return false;
  }

  #takeHead(): boolean {
    const reader = this.#reader;
    const incoming = reader.readHead();
    if (incoming === null) {
      const { ended } = this.#inbox;
      if (ended && reader.hasInput) throw cutShort();
      if (ended) this.#enter(S.LAST_WRITE);
      else if (this.#state === S.IDLE && reader.hasInput) this.#enter(S.HEAD);
      return false;
    }
    incoming.link = this.#link;
    this.#enter(S.ANSWER);
    this.#evictableAt = 0;
    this.#host.beginWork();
    const request = this.#request = new SocketTransport(incoming, reader, this);
    const escort = this.#socket.escort?.(request, { reader, outbox: this.#outbox });
    this.#host.answerer.serve(escort ?? request);
    return true;
  }

  #takeBody(request: SocketTransport): void {
    request.feed();
    if (!request.wanted) return this.#enter(S.ANSWER);
    if (this.#inbox.ended) throw cutShort();
    if (request.awaitsContinue) sendContinue(this.#outbox);
    request.awaitsContinue = false;
  }

  /** The request cannot be read to its end, and so nothing after it can be. */
  #refuse(error: unknown): void {
    const { answerer, clock } = this.#host;
    this.#unread = true;
    this.#enter(this.#request === null ? S.LAST_WRITE : S.ANSWER);
    if (this.#request !== null) this.#request.fail(error);
    else sendWhole(this.#outbox, null, answerer.refuse(error), clock.dateLine, false);
  }

  respond(response: Response): void {
    const request = this.#request!, { incoming } = request, { content } = partsOf(response);
    const { clock, stopping } = this.#host;
    this.#host.endWork();
    if (this.#state === S.CLOSED) {
      discardBody(response);
      return incoming.end();
    }
    if (content instanceof Upgrade) {
      this.#successor = content as Successor;
      sendSwitch(this.#outbox, response, clock.dateLine);
      return this.#goOn(S.HANDED_OVER);
    }
    const keepAlive = request.keepAlive && !stopping && !asksToClose(response);
    if (sendsStream(incoming, response)) return this.#sendStream(request, response, keepAlive);
    const next = this.#stateAfter(request, keepAlive);
    sendWhole(this.#outbox, incoming, response, clock.dateLine, next !== S.LAST_WRITE);
    this.#goOn(next);
  }

  #sendStream(request: SocketTransport, response: Response, keepAlive: boolean): void {
    const { incoming } = request;
    // The stream may be reading the upload, and no 100 can follow the head.
    if (request.awaitsContinue && incoming.upload !== null && response.statusCode < 300) {
      sendContinue(this.#outbox);
    } else if (request.awaitsContinue) request.keepAlive = keepAlive = false;
    request.awaitsContinue = false;
    const stream = this.#stream = new StreamWriter(this.#outbox, response, incoming);
    stream.send(this.#host.clock.dateLine, keepAlive)
      .then((goesOn) => this.#goOn(this.#stateAfter(request, goesOn && !this.#host.stopping)));
    this.#departure?.restart(stream);
    if (this.#host.stopping) this.#endEvents();
  }

  #stateAfter(request: SocketTransport, keepAlive: boolean): S.State {
    const left = request.endBody();
    // Also where the head was refused before its framing was known.
    if (left === "too much" || !request.admitted) this.#unread = true;
    return !keepAlive || this.#unread ? S.LAST_WRITE : left === "nothing" ? S.IDLE : S.SKIP;
  }

  /** Starts the write and the read that are due, and the clock for input. */
  #wait(): void {
    const outbox = this.#outbox, inbox = this.#inbox;
    outbox.flush();
    if (this.#state === S.LAST_WRITE && outbox.size === 0) this.#linger();
    if (this.#state === S.HANDED_OVER && outbox.size === 0) this.#handOver();
    const state = this.#state;
    if (state.input === "none") return;
    // A client may be reading before it sends more, and the write has a deadline of its own.
    if (state === S.HEAD || outbox.size === 0) this.#deadlines.awaitInput(state);
    if (state === S.ANSWER && inbox.ended) {
      this.#departure ??= new DepartureWatch(outbox, this.#request!.incoming, this.#stream);
    }
    if (state === S.ANSWER) inbox.watch();
    else if (state !== S.IDLE || outbox.size === 0) inbox.fill();
    else if (this.#deadlines.awaitsOutput) this.#readAhead();
  }

  /**
   * The next request is read once the answer before it has left, or has been held up until a tick:
   * a client may send all that it has before it reads.
   */
  #readAhead(): void {
    if (this.#outbox.full) this.#inbox.watch();
    else this.#inbox.fill();
  }

  #linger(): void {
    const done = !this.#unread || this.#inbox.ended;
    // TLS has an end of its own to send first (RFC 9112 §9.8).
    if (done && this.#link.scheme === "http") return this.close();
    this.#enter(S.LINGER);
    this.#deadlines.awaitOutput();
    this.#socket.closeWrite().then(() => done && this.close(), () => this.close());
  }

  #handOver(): void {
    this.#state = S.CLOSED;
    this.#successor!.takeOver(this.#inbox.handOver(), this.#host);
    this.#host.leave(this);
  }

  checkTime(): void {
    const deadlines = this.#deadlines, state = this.#state;
    if (this.#outbox.size > 0) deadlines.awaitOutput();
    if (deadlines.outputOverdue) return this.close();
    if (state === S.IDLE && this.#outbox.size > 0) this.#readAhead();
    if (!deadlines.inputOverdue) return;
    if (state.overdue === "close") return this.close();
    if (state.overdue === "end") return this.#goOn(S.LAST_WRITE);
    const fault = state === S.HEAD ? "head did not arrive within" : "body made no progress for";
    this.#refuse(new HttpError(408, `the request's ${fault} ${deadlines.patienceIn(state)} ms`));
    this.#advance();
  }

  get idleRank(): number {
    const idle = (this.#state === S.IDLE || this.#state === S.HANDSHAKE) && this.#outbox.size === 0;
    return idle && this.#host.clock.now >= this.#evictableAt ? this.#idleRank : Infinity;
  }

  /** The request in flight, if any, is the last. */
  windDown(): void {
    if (this.#state === S.HANDSHAKE) this.close();
    else if (this.#state.overdue === "end") this.#goOn(S.LAST_WRITE);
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
    const request = this.#request;
    if (this.#state === S.CLOSED) return;
    this.#state = S.CLOSED;
    this.#departure?.stop();
    this.#inbox.stop();
    this.#socket.close();
    this.#successor?.discard();
    if (request !== null) this.#abort("the connection was closed");
    if (request?.wanted) request.fail(cutShort());
    this.#host.leave(this);
  }
}

function cutShort(): HttpError {
  return new HttpError(400, "the connection ended before the request did");
}
