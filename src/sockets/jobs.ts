// The turns of a socket: one for each message, and one for its end.
import type { BodyBudget } from "../body/budget.ts";
import { HttpError, keepsWrites } from "../http/http_error.ts";
import { isResponse } from "../message/response.ts";
import type { SocketSettings } from "../routing/socket_route.ts";
import type { ServerSocket, SocketClose } from "../routing/socket_types.ts";
import { logError } from "../runtime/log.ts";
import { isThenable, type Soon, then } from "../runtime/soon.ts";
import type { Job, Turn, TurnSource } from "../turns/turn.ts";
import { INTERNAL_ERROR, REFUSED, TRY_LATER } from "../websocket/protocol.ts";
import { readMessage } from "./json.ts";

export type Data = string | Uint8Array<ArrayBuffer>;

/** What a socket needs of its server. */
export interface SocketService {
  readonly budget: BodyBudget;
  readonly settings: { readonly jsonValueLimit: number };
}

export interface JobOwner {
  readonly settings: SocketSettings;
  readonly service: SocketService;
  readonly socket: ServerSocket;
  /** Names the socket in the log. */
  readonly name: string;
  /** Whether the message that has this turn is no longer wanted. */
  haltsIn(turn: Turn): boolean;
  /** The job has run well, so the next need not wait for its commit. */
  onRan(job: MessageJob): void;
  /** A job has become `answered`. */
  onAnswered(): void;
  /** The turn of `close` is over. */
  onClosed(): void;
}

function notAReply(): TypeError {
  return new TypeError(
    "Cannot answer on an open socket with a Response: use socket.send, or throw an HttpError",
  );
}

/** Runs a handler that may throw, reject or return an `HttpError`. */
abstract class HandlerJob implements Job {
  readonly resolver = null;
  protected readonly owner: JobOwner;
  /** What the handler threw, in a box since that may be null. */
  protected failure: { thrown: unknown } | null = null;

  constructor(owner: JobOwner) {
    this.owner = owner;
  }

  abstract readonly name: string;
  abstract finish(): void;
  abstract fail(error: Error): void;
  protected abstract call(context: unknown, turn: Turn): unknown;
  protected abstract onReturn(turn: Turn): void;

  run(context: unknown, turn: Turn): Soon<boolean> {
    let result;
    try {
      result = this.call(context, turn);
      if (isThenable(result)) {
        return Promise.resolve(result)
          .then((result) => this.#returned(result, turn), (thrown) => this.#threw(thrown, turn));
      }
    } catch (thrown) {
      return this.#threw(thrown, turn);
    }
    return this.#returned(result, turn);
  }

  #returned(result: unknown, turn: Turn): boolean {
    if (result instanceof HttpError) return this.#threw(result, turn);
    // Ignoring it would keep a turn that the program may have meant to refuse.
    if (isResponse(result)) return this.#threw(notAReply(), turn);
    this.onReturn(turn);
    return true;
  }

  #threw(thrown: unknown, turn: Turn): boolean {
    this.failure = { thrown };
    // No client hears of an error in `close`.
    const expected = this instanceof MessageJob && thrown instanceof HttpError &&
      (thrown.status < 500 || thrown.cause === undefined);
    if (!expected && !turn.timedOut) logError(`${this.name} failed:`, thrown);
    return keepsWrites(thrown);
  }
}

export class MessageJob extends HandlerJob {
  readonly size: number;
  /** Whether it is over, and committed if it is ever to be. */
  answered = false;
  /** Why it failed, and the code that this closes the socket with. */
  fault: { readonly error: HttpError; readonly code: number } | null = null;
  /** The socket's next job. */
  next: MessageJob | null = null;
  #turn: Turn | null = null;
  #data: Data;

  constructor(owner: JobOwner, data: Data) {
    super(owner);
    this.#data = data;
    this.size = data.length;
  }

  get name(): string {
    return `a message to ${this.owner.name}`;
  }

  /** It may be known before the job is answered. */
  get failed(): boolean {
    return this.fault !== null || this.#turn?.state === "undone";
  }

  protected call(context: unknown, turn: Turn): unknown {
    const { owner } = this, { handlers, json } = owner.settings;
    if (owner.haltsIn(turn)) return;
    if (json === null) return handlers.message!(context, owner.socket, this.#data);
    return then(
      readMessage(this.#data, json, owner.service.settings.jsonValueLimit),
      (value) => handlers.message!(context, owner.socket, value),
    );
  }

  protected onReturn(turn: Turn): void {
    this.#turn = turn;
    if (turn.lane.commits && !turn.answered) this.owner.onRan(this);
  }

  finish(): void {
    if (this.failure !== null) this.#blame(this.failure.thrown, REFUSED);
    this.#answer();
  }

  fail(error: Error): void {
    const status = error instanceof HttpError ? error.status : null;
    if (status === null) logError(`${this.name} failed:`, error);
    this.#blame(error, status === 503 ? TRY_LATER : INTERNAL_ERROR);
    this.#answer();
  }

  #blame(cause: unknown, code: number): void {
    this.fault = cause instanceof HttpError
      ? { error: cause, code }
      : { error: new HttpError(500, "internal server error", { cause }), code: INTERNAL_ERROR };
  }

  #answer(): void {
    this.answered = true;
    this.owner.onAnswered();
  }
}

/** The pauses before `close` asks again, if it got no turn. */
const RETRY_MS = [100, 1000, 4000, 15_000, 60_000];

export class CloseJob extends HandlerJob {
  readonly #close: SocketClose;
  readonly #turns: TurnSource;
  #started = false;
  #refusals = 0;
  #mayRetry = true;
  /** Set while it waits to ask again. */
  #pause: ReturnType<typeof setTimeout> | null = null;

  constructor(owner: JobOwner, close: SocketClose, turns: TurnSource) {
    super(owner);
    this.#close = close;
    this.#turns = turns;
  }

  get name(): string {
    return `close of ${this.owner.name}`;
  }

  submit(): void {
    this.#pause = null;
    this.#turns.submit(this);
  }

  /** A shutdown has no time for a long pause, and at its end for none. */
  hurry(mayRetry: boolean): void {
    this.#mayRetry = mayRetry;
    this.#refusals = 0;
    if (this.#pause === null) return;
    clearTimeout(this.#pause);
    this.submit();
  }

  protected call(context: unknown): unknown {
    this.#started = true;
    return this.owner.settings.handlers.close!(context, this.owner.socket, this.#close);
  }

  protected onReturn(): void {}

  finish(): void {
    this.owner.onClosed();
  }

  fail(error: Error): void {
    if (!this.#started && this.#mayRetry && this.#refusals < RETRY_MS.length) {
      this.#pause = setTimeout(() => this.submit(), RETRY_MS[this.#refusals++]);
      return Deno.unrefTimer(this.#pause);
    }
    logError(`${this.name} ${this.#started ? "was undone" : "could not run"}:`, error);
    this.owner.onClosed();
  }
}
