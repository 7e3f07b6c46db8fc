// The turns of one request. An ordinary route takes one, for its befores, handler and afters. Around a
// concurrent handler, or one in another home, the befores take a turn and the afters another.
import type { Response } from "../message/response.ts";
import type { Home } from "../routing/home.ts";
import { inScope } from "../runtime/scope.ts";
import { askForTurn } from "../turns/ask.ts";
import type { Job, TurnSource } from "../turns/turn.ts";
import type { Exchange } from "./exchange.ts";
import { handle } from "./handler.ts";
import { Leg, type LegKind, nextAfter, nextBefore, skipAfters } from "./leg.ts";
import { joinEvents } from "./send.ts";

/** Lanes resume it by a call: after a promise, a long queue would hold up its first answers. */
export function takeTurns(exchange: Exchange): "later" {
  const { response, match: { steps } } = exchange;
  if (response === null && nextAfter(exchange, steps.length) >= 0) exchange.checkRoom();
  goOn(exchange, null);
  return "later";
}

/** Takes the next turn, or leaves the phase. `last` is the leg that has just ended. */
function goOn(exchange: Exchange, last: LegKind | null): void {
  if (exchange.response === null) goIn(exchange, last);
  else goOut(exchange, last);
}

function goIn(exchange: Exchange, last: LegKind | null): void {
  const { steps, endpoint, home } = exchange.match;
  const at = exchange.ran = exchange.reached = nextBefore(steps, exchange.ran);
  const inTurn = endpoint.turn === "own" || (endpoint.turn === "any" && at < steps.length);
  let other = at;
  while (other < steps.length && steps[other].home === home) other = nextBefore(steps, other + 1);
  if (inTurn && other === steps.length) takeLeg(exchange, home, "whole");
  else if (at < steps.length) takeLeg(exchange, steps[at].home, "before");
  else if (last === null) runConcurrently(exchange);
  // The lane is still busy with the turn that it has just ended.
  else queueMicrotask(runConcurrently.bind(null, exchange));
}

function goOut(exchange: Exchange, last: LegKind | null): void {
  const at = nextAfter(exchange, exchange.reached);
  if (at < 0) return exchange.resume(exchange);
  if (last === "whole") exchange.response = joinEvents(exchange, exchange.response!);
  takeLeg(exchange, exchange.match.steps[at].home, "after");
}

function takeLeg(exchange: Exchange, home: Home | null, kind: LegKind): void {
  // A handler's answer is not thrown away for a long queue, so it needed room before it began.
  submit(exchange, home, new Leg(exchange, home, kind, goOn), kind !== "after" || !exchange.acted);
}

/** The job calls `exchange.endWait` when it runs or fails. */
function submit(exchange: Exchange, home: Home | null, job: Job, bounded: boolean): void {
  let lane: TurnSource;
  try {
    exchange.beginWait(bounded);
    lane = exchange.laneIn(home);
  } catch (error) {
    return job.fail(error as Error, false);
  }
  lane.submit(job);
}

function runConcurrently(exchange: Exchange): void {
  const { home, endpoint } = exchange.match;
  const lane = { submit: (job: Job) => submit(exchange, home, job, true) };
  let lostTurn = false;
  const turn = (work: (context: unknown) => unknown) =>
    askForTurn(lane, work, {
      name: exchange.name,
      onWaited: () => exchange.endWait(),
      onFail(overdue) {
        lostTurn = true;
        if (overdue !== null) exchange.timeOut(overdue);
      },
    });
  const leave = (response: Response) => {
    // As on any route, the 503 for a stuck queue does not wait in that queue.
    if (lostTurn && exchange.failed) skipAfters(exchange, home);
    exchange.response = response;
    goOut(exchange, null);
  };
  // The turn that calls `server.fetch` is not one that this request's upload could hold.
  const response = endpoint.body === "stream"
    ? inScope(null, (exchange) => handle(exchange, turn, null), exchange)
    : handle(exchange, turn, null);
  if (response instanceof Promise) response.then(leave);
  else leave(response);
}
