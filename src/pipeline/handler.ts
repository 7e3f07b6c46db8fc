// Runs a route's `use`, its validation and its handler. Nothing here throws or rejects.
import { toResponse } from "../message/reply.ts";
import { incomingOf, Request } from "../message/request.ts";
import type { Response } from "../message/response.ts";
import { isThenable, type Soon, then } from "../runtime/soon.ts";
import type { Turn } from "../turns/turn.ts";
import { checkResponse } from "./check_response.ts";
import type { Exchange } from "./exchange.ts";
import { openSocket } from "./handshake.ts";
import { useRest } from "./use.ts";
import { validate } from "./validate.ts";

/** Its client has had a 503, so nothing may go on to act for it. */
export function checkInTime(exchange: Exchange, turn: Turn | null): void {
  if (turn?.timedOut) throw exchange.transport.incoming.turnSignal.reason;
}

/** `first` is the context of `turn` or, outside the turns, the way to ask for one. */
export function handle(exchange: Exchange, first: unknown, turn: Turn | null): Soon<Response> {
  if (exchange.match.endpoint.needs === null) return answerOnce(exchange, first, turn);
  return useAndAnswer(exchange, first, turn);
}

function useAndAnswer(exchange: Exchange, first: unknown, turn: Turn | null): Soon<Response> {
  return orFailure(exchange, () => {
    const refusal = useRest(exchange, first, () => checkInTime(exchange, turn));
    return then(refusal, (early) => early ?? answerOnce(exchange, first, turn));
  });
}

/** The repeat of an idempotent request gets the answer that was kept. */
function answerOnce(exchange: Exchange, first: unknown, turn: Turn | null): Soon<Response> {
  if (exchange.match.endpoint.idempotent === undefined) return answer(exchange, first, turn);
  return recallOr(exchange, first, answer.bind(null, exchange, first, turn));
}

function recallOr(exchange: Exchange, first: unknown, run: () => Soon<Response>): Soon<Response> {
  const { endpoint, home } = exchange.match;
  return orFailure(exchange, () => home!.answerOnce!(first, exchange.request, endpoint, run));
}

/** A response is checked inside its turn, so that one which fails undoes the turn. */
function answer(exchange: Exchange, first: unknown, turn: Turn | null): Soon<Response> {
  const response = runHandler(exchange, first, turn);
  return exchange.service.settings.checkResponses ? checked(exchange, response) : response;
}

function checked(exchange: Exchange, response: Soon<Response>): Soon<Response> {
  const { responses } = exchange.match.endpoint;
  if (responses === undefined) return response;
  return orFailure(exchange, () => then(response, (made) => checkResponse(responses, made)));
}

function orFailure(exchange: Exchange, work: () => Soon<Response>): Soon<Response> {
  try {
    const response = work();
    return response instanceof Promise ? settle(exchange, response) : response;
  } catch (error) {
    return exchange.fail(error);
  }
}

function runHandler(exchange: Exchange, first: unknown, turn: Turn | null): Soon<Response> {
  const { schemas } = exchange.match.endpoint;
  exchange.acted = exchange.match.endpoint.turn !== "any";
  try {
    const reply = schemas === null ? call(exchange, first) : handleValid(exchange, first, turn);
    return isThenable(reply) ? settle(exchange, reply) : toResponse(reply, "the handler");
  } catch (error) {
    return exchange.fail(error);
  }
}

function call(exchange: Exchange, first: unknown): unknown {
  const { handler, socket } = exchange.match.endpoint;
  return socket === null ? handler(first, exchange.request) : openSocket(exchange, first);
}

async function settle(exchange: Exchange, reply: PromiseLike<unknown>): Promise<Response> {
  try {
    return toResponse(await reply, "the handler");
  } catch (error) {
    return exchange.fail(error);
  }
}

function handleValid(exchange: Exchange, first: unknown, turn: Turn | null): unknown {
  const { endpoint, params } = exchange.match;
  return then(validate(endpoint.schemas!, exchange.request), (valid) => {
    checkInTime(exchange, turn);
    exchange.request = new Request(incomingOf(exchange.request), params, valid);
    return call(exchange, first);
  });
}
