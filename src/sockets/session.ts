// Turns a socket's messages into turns, in order, and its end into one last turn. A socket has one
// turn waiting at a time, so a client that floods takes its place in line like any other.
import { HttpError } from "../http/http_error.ts";
import type { Request } from "../message/request.ts";
import type { Host, Member } from "../net/host.ts";
import type { Socket } from "../net/socket.ts";
import type { SocketSettings } from "../routing/socket_route.ts";
import type { SocketClose, SocketLane } from "../routing/socket_types.ts";
import { INNER } from "../runtime/inner.ts";
import { describeRequest, logError } from "../runtime/log.ts";
import { inScope } from "../runtime/scope.ts";
import type { Turn } from "../turns/turn.ts";
import { INTERNAL_ERROR, REFUSED } from "../websocket/protocol.ts";
import { CloseJob, type Data, type JobOwner, MessageJob, type SocketService } from "./jobs.ts";
import { OpenSocket, type SocketOwner } from "./socket.ts";
import { SHUTDOWN, Wire, type WireOwner } from "./wire.ts";

/**
 * Reading stops at so many unanswered messages, or bytes of them. Up to there it goes on, so that a
 * client's ping is answered while its message waits, and its messages can share a commit.
 */
const MAX_PENDING = 64;
const MAX_PENDING_SIZE = 64 * 1024;

export class Session implements Member, WireOwner, JobOwner, SocketOwner {
  readonly settings: SocketSettings;
  readonly socket: OpenSocket;
  readonly wire: Wire;
  readonly service: SocketService;
  #host: Host | null = null;
  readonly #turns: SocketLane;
  #inbox: Data[] | null = null;
  /** The messages in the inbox and those whose turns are not yet answered. */
  #pending = 0;
  #pendingSize = 0;
  /** The job that must run before the next is submitted. */
  #ahead: MessageJob | null = null;
  /** The jobs that have been submitted and not yet settled, as a list. */
  #oldest: MessageJob | null = null;
  #newest: MessageJob | null = null;
  /** Whether the server has closed the socket, so that the remaining messages are dropped. */
  #stopped = false;
  /** The turns that have asked to close it, and may yet be committed. */
  #closers: Turn[] | null = null;
  #ending: SocketClose | null = null;
  #closeJob: CloseJob | null = null;
  /** When a shutdown drops the messages that still wait, to leave time for `close`. */
  #cutOff = Infinity;
  /** "opening" until the turn of `open` stands, and for ever if it does not. */
  #state: "opening" | "open" | "closing" | "closed" = "opening";
  #released = false;

  constructor(
    settings: SocketSettings,
    request: Request,
    protocol: string | null,
    turns: SocketLane,
    service: SocketService,
  ) {
    this.service = service;
    this.settings = settings;
    this.#turns = turns;
    this.wire = new Wire(this, settings, service.budget);
    this.socket = new OpenSocket(this, request, protocol);
    turns.list?.(this.socket);
  }

  get name(): string {
    return describeRequest(this.socket.request).replace("GET", "socket");
  }

  /** The 101 has left. The host keeps the session until its socket and its last turn are over. */
  start(socket: Socket, host: Host): void {
    (this.#host = host).join(this);
    this.wire.attach(socket, host);
    if (host.stopping) this.windDown();
  }

  get idleRank(): number {
    return Infinity;
  }

  checkTime(): void {
    if (this.#host!.clock.now >= this.#cutOff) this.#cutShort();
    if (!this.#released) this.wire.checkTime();
  }

  windDown(): void {
    const { clock, limits: { shutdownTimeout } } = this.#host!;
    this.#cutOff = clock.after(shutdownTimeout / 2);
    this.#closeJob?.hurry(true);
    this.wire.windDown();
  }

  close(): void {
    this.#cutShort();
    this.#closeJob?.hurry(false);
    this.wire.drop();
    this.#host!.leave(this);
  }

  #cutShort(): void {
    const { code, reason } = this.#ending ?? SHUTDOWN;
    this.stop(code, reason);
  }

  /** What `open` did stands, so `close` is owed. */
  onOpened(): void {
    this.#state = "open";
    this.#advance();
  }

  get wantsInput(): boolean {
    return this.#pending < MAX_PENDING && this.#pendingSize < MAX_PENDING_SIZE;
  }

  onMessage(data: Data): void {
    if (this.settings.handlers.message === undefined) return;
    this.#pending++;
    this.#pendingSize += data.length;
    if (this.#ahead === null && this.#inbox === null) this.#submit(data);
    else (this.#inbox ??= []).push(data);
  }

  #submit(data: Data): void {
    const job = this.#ahead = new MessageJob(this, data);
    if (this.#newest === null) this.#oldest = job;
    else this.#newest.next = job;
    this.#newest = job;
    this.#turns.submit(job);
  }

  foreseeClose(turn: Turn): void {
    if (this.#stopped) return;
    const others = this.#closers?.filter((other) => other !== turn && !other.answered) ?? [];
    this.#closers = [...others, turn];
  }

  haltsIn({ lane }: Turn): boolean {
    if (this.#stopped) return true;
    // This turn builds on the one that closed the socket: if that is not committed, it fails too.
    if (this.#closers?.some((closer) => closer.lane === lane && closer.state === "kept")) {
      return true;
    }
    if (this.settings.handlers.error !== undefined) return false;
    // A failure that is not settled yet is going to close the socket.
    for (let job = this.#oldest; job !== null; job = job.next) if (job.failed) return true;
    return false;
  }

  onRan(job: MessageJob): void {
    if (this.#ahead === job) this.#ahead = null;
    this.#advance();
  }

  /** Jobs are settled in order: one may fail while the reply to an earlier one awaits its commit. */
  onAnswered(): void {
    if (!this.wantsInput) this.wire.wake();
    for (let job; (job = this.#oldest)?.answered;) {
      if ((this.#oldest = job.next) === null) this.#newest = null;
      if (this.#ahead === job) this.#ahead = null;
      if (job.fault !== null) this.#report(job.fault.error, job.fault.code);
      this.#pending--;
      this.#pendingSize -= job.size;
    }
    this.#advance();
  }

  #report(error: HttpError, code: number): void {
    const { handlers } = this.settings;
    if (handlers.error === undefined) return this.stop(code, error.message);
    inScope(null, async (socket) => await handlers.error!(error, socket), this.socket)
      .catch((failure) => {
        if (failure instanceof HttpError) return this.stop(REFUSED, failure.message);
        logError(`error of ${this.name} failed:`, failure);
        this.stop(INTERNAL_ERROR, "internal server error");
      });
  }

  /** Closes from this side. */
  stop(code: number, reason: string): void {
    if (this.#stopped) return;
    this.#stopped = true;
    this.#pending -= this.#inbox?.length ?? 0;
    this.#inbox = this.#closers = null;
    this.#ending = { code, reason };
    this.wire.close(code, reason);
    // Not at once: the caller may be one of a commit's effects, with others still to run.
    queueMicrotask(() => this.#advance());
  }

  onEnd(code: number, reason: string): void {
    this.#ending ??= { code, reason };
    this.#advance();
  }

  #advance(): void {
    if (this.#ahead !== null) return;
    const inbox = this.#inbox;
    if (inbox !== null) {
      if (inbox.length === 1) this.#inbox = null;
      return this.#submit(inbox.shift()!);
    }
    if (this.#ending === null || this.#pending > 0 || this.#state !== "open") return;
    this.#state = "closing";
    this.#stopped = true;
    this.wire.close(this.#ending.code, this.#ending.reason);
    this.#retire();
    if (this.settings.handlers.close === undefined) this.onClosed();
    else (this.#closeJob = new CloseJob(this, this.#ending, this.#turns)).submit();
  }

  #retire(): void {
    this.#turns.unlist?.(this.socket);
    this.socket[INNER].end();
  }

  onClosed(): void {
    this.#state = "closed";
    if (this.#released) this.#host?.leave(this);
  }

  onReleased(): void {
    this.#released = true;
    if (this.#state === "opening") this.#retire();
    if (this.#state === "closed") this.#host?.leave(this);
  }
}
