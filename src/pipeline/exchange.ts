// What the phases of one request share.
import type { BodyBudget, BodyClaim } from "../body/budget.ts";
import { keepsWrites, unavailable, withoutInvitation } from "../http/http_error.ts";
import { carrierOf } from "../message/carrier.ts";
import { type ErrorHandler, errorResponse } from "../message/error_response.ts";
import { NOTHING, Request } from "../message/request.ts";
import type { Response } from "../message/response.ts";
import type { Transport } from "../message/transport.ts";
import type { Home } from "../routing/home.ts";
import type { Match, RouteTable } from "../routing/table.ts";
import { describeRequest } from "../runtime/log.ts";
import { currentTurn, type Turn, type TurnSource } from "../turns/turn.ts";

/** What the requests of one server share. */
export interface Service {
  readonly table: RouteTable;
  readonly home: Home;
  readonly budget: BodyBudget;
  readonly settings: {
    readonly bodyLimit: number;
    readonly jsonValueLimit: number;
    readonly queueLimit: number;
    readonly checkResponses: boolean;
    readonly onError: ErrorHandler | null;
  };
  /** How many clients' requests wait for a turn. */
  waiting: number;
}

export class Exchange {
  readonly service: Service;
  readonly transport: Transport;
  readonly match: Match;
  /** Goes on with the next phase. */
  readonly resume: (exchange: Exchange) => void;
  readonly startedAt: number = 0;
  phase = 0;
  /** The request as the last step left it. */
  request: Request;
  response: Response | null = null;
  /** The body's content codings, or null if there is no body. */
  codings: readonly string[] | null = null;
  claim: BodyClaim | null = null;
  /** How many steps are past their `before`. */
  ran = 0;
  /** How many steps were reached, and have not had their `after`. */
  reached = 0;
  /** How many entries of the route's `use` have been started. */
  used = 0;
  /** Whether a step or the handler has ended in an error, so that the turn's writes are undone. */
  failed = false;
  /** Whether the handler may have had an effect, so that no 503 may invite a repeat. */
  acted = false;
  /** A turn of its own that timed out, and runs on beside the later ones. */
  overdue: Turn | null = null;
  /** That of the route's own home, once it is known. */
  #lane: TurnSource | null = null;
  #waits = 0;

  constructor(service: Service, transport: Transport, match: Match, resume: Exchange["resume"]) {
    this.service = service;
    this.transport = transport;
    this.match = match;
    this.resume = resume;
    transport.incoming.jsonValueLimit = service.settings.jsonValueLimit;
    this.request = new Request(transport.incoming, match.params, NOTHING);
    if (match.steps.some(hasSend)) this.startedAt = performance.now();
  }

  /** Names the request in the log. */
  get name(): string {
    const route = this.match.endpoint.name;
    const request = describeRequest(this.transport.incoming);
    return route === null || route === request ? request : `${request} (route ${route})`;
  }

  /** The response for an error. */
  fail(error: unknown): Response {
    const late = this.overdue !== null && this.overdue === currentTurn();
    this.failed ||= !late && !keepsWrites(error);
    const shown = this.acted ? withoutInvitation(error) : error;
    return errorResponse(shown, this.request, this.service.settings.onError);
  }

  /** One of its turns has run out of time, and runs on. */
  timeOut(turn: Turn): void {
    const { incoming } = this.transport;
    carrierOf(incoming)?.keepUntil(turn.tail!);
    incoming.timeOut();
  }

  /** The request's lane in a home, where null is the server's. It may throw an `HttpError`. */
  laneIn(home: Home | null): TurnSource {
    const { request, match } = this, found = home ?? this.service.home;
    if (home !== match.home) return found.laneFor(request, match.endpoint);
    return this.#lane ??= found.laneFor(request, match.endpoint);
  }

  /** Throws a 503 if there is no room for it among the requests that wait. */
  checkRoom(): void {
    const { waiting, settings: { queueLimit } } = this.service;
    if (waiting < queueLimit || this.#waits > 0 || this.transport.resolver !== null) return;
    throw unavailable(`${queueLimit} requests wait for a turn already (the option queueLimit)`);
  }

  /** Counts the request as waiting until `endWait`, also where `bounded` makes it throw. */
  beginWait(bounded: boolean): void {
    try {
      if (bounded) this.checkRoom();
    } finally {
      if (this.#waits++ === 0 && this.transport.resolver === null) this.service.waiting++;
    }
  }

  endWait(): void {
    if (--this.#waits === 0 && this.transport.resolver === null) this.service.waiting--;
  }
}

function hasSend(step: Match["steps"][number]): boolean {
  return step.send !== undefined;
}
