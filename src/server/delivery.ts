// What happens to a response between its turn and its transport: a body that was only described is
// opened, and the `send` hooks run.
import { openEvents } from "../events/channel.ts";
import { openFile } from "../files/open_file.ts";
import { discardBody, isStream } from "../message/body_source.ts";
import { EventsBody, FileBody } from "../message/described_body.ts";
import { incomingOf, type Request } from "../message/request.ts";
import { copyResponse, partsOf, type Response } from "../message/response.ts";
import { settleWebBody, WebBody } from "../message/web_response.ts";
import type { Chain } from "../routing/chain.ts";

/** Streams that have gone to a client, and so would be empty for the next one. */
const sent = new WeakSet<object>();

function claimStream(stream: object): void {
  if (sent.has(stream) || (stream instanceof ReadableStream && stream.locked)) {
    throw new TypeError("Cannot send a stream that has been read: make a new one for each request");
  }
  // Any other iterable starts afresh for each reader.
  if (stream instanceof ReadableStream || "next" in stream || "pipe" in stream) sent.add(stream);
}

function open(response: Response, chain: Chain): Response | Promise<Response> {
  const { content } = partsOf(response);
  if (content === null || typeof content === "string") return response;
  const fail = (error: unknown) => {
    discardBody(response);
    return chain.fail(error);
  };
  try {
    if (content instanceof EventsBody) return openEvents(response, content, chain.request);
    if (content instanceof FileBody) {
      return openFile(copyResponse(response), content, chain.request).catch(fail);
    }
    if (content instanceof WebBody) return settleWebBody(response, content).catch(fail);
    if (isStream(content)) claimStream(content);
    return response;
  } catch (error) {
    return chain.fail(error);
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

/** Runs the `send` hooks of the first `count` guards, last first. */
function send(
  opened: Response,
  chain: Chain,
  startedAt: number,
  count: number,
): Response | Promise<Response> {
  const { guards } = chain.match;
  while (count > 0 && guards[count - 1].send === undefined) count--;
  if (count === 0) return secureCookies(opened, chain.request);
  return sendOnceReady(runHook(opened, chain, startedAt, count - 1), chain, startedAt, count - 1);
}

function runHook(
  opened: Response,
  chain: Chain,
  startedAt: number,
  index: number,
): Response | Promise<Response> {
  const info = { elapsed: performance.now() - startedAt };
  const hook = chain.match.guards[index].send!;
  const next = chain.revise(opened, (given) => hook(chain.request, given, info));
  const reopen = (response: Response) =>
    partsOf(response).content === partsOf(opened).content ? response : open(response, chain);
  return next instanceof Promise ? next.then(reopen) : reopen(next);
}

function sendOnceReady(
  opened: Response | Promise<Response>,
  chain: Chain,
  startedAt: number,
  count: number,
): Response | Promise<Response> {
  if (!(opened instanceof Promise)) return send(opened, chain, startedAt, count);
  return opened.then((late) => send(late, chain, startedAt, count));
}

/**
 * The response as a transport takes it. It never throws or rejects. An event stream is joined before
 * this returns, so that it misses nothing that a later turn sends.
 */
export function deliver(
  response: Response,
  chain: Chain,
  startedAt: number,
): Response | Promise<Response> {
  return sendOnceReady(open(response, chain), chain, startedAt, chain.match.guards.length);
}
