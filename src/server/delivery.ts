// What happens to a response between its turn and its transport: a body that was only described is
// opened, and the `send` hooks run.
import { openEvents } from "../events/channel.ts";
import { openFile } from "../files/open_file.ts";
import { discardBody, isStream } from "../message/body_source.ts";
import { EventsBody, FileBody } from "../message/described_body.ts";
import { incomingOf, type Request } from "../message/request.ts";
import { copyResponse, partsOf, type Response } from "../message/response.ts";
import { isThenable } from "../message/thenable.ts";
import { settleWebBody, WebBody } from "../message/web_response.ts";
import { type Chain, replace } from "../routing/chain.ts";

/** Streams that have gone to a client, and so would be empty for the next one. */
const sent = new WeakSet<object>();

function claimStream(stream: object): void {
  if (sent.has(stream) || (stream instanceof ReadableStream && stream.locked)) {
    throw new TypeError("Cannot send a stream that has been read: make a new one for each request");
  }
  if (stream instanceof ReadableStream || "next" in stream) sent.add(stream);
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
  opened: Response | Promise<Response>,
  chain: Chain,
  startedAt: number,
  count: number,
): Response | Promise<Response> {
  if (opened instanceof Promise) return opened.then((late) => send(late, chain, startedAt, count));
  const { guards } = chain.match;
  while (count > 0 && guards[count - 1].send === undefined) count--;
  if (count === 0) return secureCookies(opened, chain.request);

  const guard = guards[count - 1];
  const given = copyResponse(opened);
  const { content } = partsOf(given);
  const settle = (result: unknown) => {
    const next = replace(given, result);
    return partsOf(next).content === content ? next : open(next, chain);
  };
  const fail = (error: unknown) => replace(given, chain.fail(error));
  let next;
  try {
    const info = { elapsed: performance.now() - startedAt };
    const result = guard.send!(chain.request, given, info);
    next = isThenable(result) ? Promise.resolve(result).then(settle).catch(fail) : settle(result);
  } catch (error) {
    next = fail(error);
  }
  return send(next, chain, startedAt, count - 1);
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
  return send(open(response, chain), chain, startedAt, chain.match.guards.length);
}
