// What happens to a response between its turn and its transport: a body that was only described is
// opened, and the `send` steps run.
import { openEvents } from "../events/channel.ts";
import { Subscription } from "../events/subscription.ts";
import { openFile } from "../files/open_file.ts";
import { discardBody, isStream } from "../message/body_source.ts";
import { carrierOf } from "../message/carrier.ts";
import { EventsBody, FileBody } from "../message/described_body.ts";
import { startStream } from "../message/first_piece.ts";
import { sendsBody } from "../message/outgoing.ts";
import { incomingOf, type Request } from "../message/request.ts";
import { contentOf, copyResponse, partsOf, type Response } from "../message/response.ts";
import { settleWebBody, WebBody } from "../message/web_response.ts";
import { type Soon, then } from "../runtime/soon.ts";
import type { Exchange } from "./exchange.ts";
import { revise } from "./steps.ts";

/** Streams that have gone to a client, and so would be empty for the next one. */
const sent = new WeakSet<object>();

function claimStream(stream: object): void {
  if (sent.has(stream) || (stream instanceof ReadableStream && stream.locked)) {
    throw new TypeError("Cannot send a stream that has been read: make a new one for each request");
  }
  // Any other iterable starts afresh for each reader.
  if (stream instanceof ReadableStream || "next" in stream || "pipe" in stream) sent.add(stream);
}

/** Joins an event stream now, so that it misses nothing that a later turn sends. */
export function joinEvents(exchange: Exchange, response: Response): Response {
  const { content } = partsOf(response);
  try {
    return content instanceof EventsBody
      ? openEvents(response, content, exchange.request)
      : response;
  } catch (error) {
    return exchange.fail(error);
  }
}

function failToOpen(exchange: Exchange, response: Response, error: unknown): Response {
  discardBody(response);
  return exchange.fail(error);
}

function open(exchange: Exchange, response: Response): Soon<Response> {
  const { content } = partsOf(response);
  if (content === null || typeof content === "string") return response;
  const fail = failToOpen.bind(null, exchange, response);
  try {
    if (content instanceof FileBody) {
      return openFile(copyResponse(response), content, exchange.request).catch(fail);
    }
    if (content instanceof WebBody) {
      return settleWebBody(response, content, exchange.request.method).catch(fail);
    }
    if (isStream(contentOf(response))) claimStream(content);
    return joinEvents(exchange, response);
  } catch (error) {
    return exchange.fail(error);
  }
}

/** Whether a response's body is a stream of the program's own, which may fail with a status. */
function hasOwnStream(response: Response): boolean {
  const { content } = partsOf(response);
  if (content instanceof WebBody) return !content.fetched;
  return isStream(contentOf(response)) && !(content instanceof Subscription);
}

/** Starts the stream before the `send` steps, so that they see the response that its failure makes. */
async function openAndStart(exchange: Exchange, response: Response): Promise<Response> {
  const opened = await open(exchange, response), content = contentOf(opened);
  if (!isStream(content) || !sendsBody(opened, exchange.request.method)) return opened;
  try {
    const started = copyResponse(opened);
    const isSeen = exchange.match.steps.some((step) => step.send !== undefined);
    partsOf(started).content = await startStream(content, isSeen);
    return started;
  } catch (error) {
    return exchange.fail(error);
  }
}

/** A proxy's word is enough here, since `Secure` can only keep a cookie from being sent. */
function secureCookies(response: Response, request: Request): Response {
  const { fields } = partsOf(response);
  if (fields.length === 0 || !fields.some((field) => field.secureOverHttps)) return response;
  const forwarded = /^https\b/i.test(request.headers.get("x-forwarded-proto") ?? "");
  if (!forwarded && incomingOf(request).link.scheme !== "https") return response;
  const copy = copyResponse(response);
  partsOf(copy).fields = fields.map((field) =>
    field.secureOverHttps ? { ...field, value: `${field.value}; Secure` } : field
  );
  return copy;
}

function attachDescriptors(response: Response, request: Request): void {
  const carrier = carrierOf(incomingOf(request));
  try {
    if (carrier !== null) return carrier.attach(partsOf(response).descriptors!);
    throw new TypeError(
      "Cannot send descriptors: the request did not come on a socket that passes them; " +
        "give the server the option descriptors: true",
    );
  } catch (error) {
    discardBody(response);
    throw error;
  }
}

/** Runs the `send` of the first `count` steps, last first, once the response is open. */
function send(exchange: Exchange, count: number, opening: Soon<Response>): Soon<void> {
  if (opening instanceof Promise) return opening.then(send.bind(null, exchange, count));
  const { steps } = exchange.match;
  while (count > 0 && steps[count - 1].send === undefined) count--;
  if (count > 0) return send(exchange, count - 1, runStep(exchange, opening, count - 1));
  if (partsOf(opening).descriptors?.length) attachDescriptors(opening, exchange.request);
  exchange.response = secureCookies(opening, exchange.request);
}

function runStep(exchange: Exchange, opened: Response, index: number): Soon<Response> {
  const info = { elapsed: performance.now() - exchange.startedAt };
  const hook = exchange.match.steps[index].send!;
  return then(
    revise(exchange, opened, (given) => hook(exchange.request, given, info)),
    (next) => partsOf(next).content === partsOf(opened).content ? next : open(exchange, next),
  );
}

export function runSendSteps(exchange: Exchange): Soon<void> {
  const response = exchange.response!;
  const opening = hasOwnStream(response)
    ? openAndStart(exchange, response)
    : open(exchange, response);
  return send(exchange, exchange.match.steps.length, opening);
}
