// The transport behind `server.fetch`: a web Request in and a web Response out, with the same limits
// and decoding as on a socket.
import { BodyClaim, collect } from "../body/budget.ts";
import { codingsOf, decodePieces } from "../body/content_coding.ts";
import { FieldLines } from "../http/headers.ts";
import { bodyTooLarge, HttpError } from "../http/http_error.ts";
import { Incoming } from "../http/incoming.ts";
import { forbidsContent, statusText } from "../http/status.ts";
import { checkTarget } from "../http1/obligations.ts";
import { BodySource, declaredLength, discardBody, isStream } from "../message/body_source.ts";
import { isNamed, partsOf, type Response } from "../message/response.ts";
import type { Exchange } from "../net/service.ts";
import { Alarm } from "../runtime/alarm.ts";
import { quote } from "../runtime/check.ts";
import { describeRequest, logError } from "../runtime/log.ts";
import type { Core } from "./exchange.ts";

const ENCODER = new TextEncoder();

function incomingFrom(web: Request, remoteAddr: Deno.Addr | undefined): Incoming {
  // Deno.serve builds its URL from the Host header as it came, so it need not parse.
  const [, scheme, host = "localhost", target] = /^(\w+)?[^:]*:\/\/([^/]*)([^#]*)/.exec(web.url) ??
    [];
  const fields = [...web.headers];
  if (!web.headers.has("host")) fields.unshift(["host", host]);
  const incoming = new Incoming(web.method, target || "/", "1.1", FieldLines.from(fields));
  incoming.link = {
    remoteAddr: remoteAddr?.transport === "tcp" ? remoteAddr : null,
    scheme: scheme === "https" ? "https" : "http",
  };
  return incoming;
}

async function* piecesOf(body: ReadableStream<Uint8Array>, limit: number, stallTimeout: number) {
  const source = new BodySource(body);
  let stalled = false;
  const alarm = new Alarm(() => (stalled = true, source.cancel()));
  for (let length = 0;;) {
    alarm.ringBy(performance.now() + stallTimeout);
    const piece = await source.read().catch((cause) => {
      throw new HttpError(400, "the request's body could not be read", { cause });
    }).finally(() => alarm.clear());
    if (stalled) throw new HttpError(408, `the body made no progress for ${stallTimeout} ms`);
    if (piece === null) return;
    if ((length += piece.length) > limit) throw bodyTooLarge(limit);
    yield piece;
  }
}

async function takeBody(
  body: ReadableStream<Uint8Array>,
  incoming: Incoming,
  { streamed, bodyLimit }: Exchange,
  claim: BodyClaim,
  stallTimeout: number,
): Promise<void> {
  const limit = streamed ? bodyLimit : claim.budget.cap(bodyLimit);
  if (Number(incoming.headers.get("content-length")) > limit) throw bodyTooLarge(limit);
  const coded = piecesOf(body, limit, stallTimeout);
  const pieces = decodePieces(incoming, coded, codingsOf(incoming), limit);
  if (streamed) incoming.upload = ReadableStream.from(pieces);
  else incoming.body = await collect(pieces, claim);
}

function webStream(
  source: BodySource,
  length: number | null,
  incoming: Incoming,
): ReadableStream<Uint8Array> {
  let sent = 0, cancelled = false;
  return new ReadableStream({
    async pull(controller) {
      try {
        const piece = await source.read();
        if (cancelled) return;
        sent += piece?.length ?? 0;
        if (length !== null && (piece === null ? sent < length : sent > length)) {
          throw new RangeError(`Cannot send the Content-Length of ${length} bytes: ${sent} came`);
        }
        if (piece === null) controller.close();
        else controller.enqueue(new Uint8Array(piece));
      } catch (error) {
        if (cancelled) return;
        if (!(error instanceof HttpError && error.status < 500) && !incoming.wasAbortedBy(error)) {
          logError(`the response to ${describeRequest(incoming)} failed midway:`, error);
        }
        incoming.abort("the response failed");
        source.cancel(error);
        throw error;
      }
    },
    cancel(reason) {
      cancelled = true;
      incoming.abort("the response was cancelled");
      source.cancel(reason);
    },
  }, { highWaterMark: 0 });
}

function toWebResponse(response: Response, incoming: Incoming): globalThis.Response {
  const { statusCode: status, content } = response;
  const headers = new Headers([...response.headers]);
  const bytes = typeof content === "string" ? ENCODER.encode(content) : content;
  const headOnly = incoming.method === "HEAD";
  const length = bytes instanceof Uint8Array
    ? bytes.length
    : bytes === null && !headOnly
    ? 0
    : declaredLength(response);
  headers.delete("transfer-encoding");
  headers.delete("connection");
  const typed = partsOf(response).fields.some((field) => isNamed(field, "content-type"));
  if (forbidsContent(status) && !typed) headers.delete("content-type");
  if (length === null || status === 204 || status === 304) headers.delete("content-length");
  else headers.set("content-length", forbidsContent(status) ? "0" : String(length));

  let body = null;
  if (headOnly || forbidsContent(status)) discardBody(response);
  else if (isStream(bytes)) body = webStream(new BodySource(bytes), length, incoming);
  else body = bytes as BodyInit;
  return new globalThis.Response(body, { status, statusText: statusText(status) ?? "", headers });
}

export async function answerWebRequest(
  core: Core,
  web: Request,
  remoteAddr: Deno.Addr | undefined,
): Promise<globalThis.Response> {
  if (!(web instanceof Request)) {
    throw new TypeError(`Cannot fetch ${quote(web)}: pass new Request("http://localhost/path")`);
  }
  if (web.bodyUsed) {
    throw new TypeError("Cannot fetch a request whose body was already read: make a new one");
  }
  const incoming = incomingFrom(web, remoteAddr);
  const claim = new BodyClaim(core.budget);
  const { promise, resolve } = Promise.withResolvers<globalThis.Response>();
  // Deno.serve also aborts its signal after a whole response, so it counts only until then.
  let answered = false;
  incoming.onWatch = () => {
    const abort = () => answered || incoming.abort("the request was aborted");
    if (web.signal.aborted) abort();
    else web.signal.addEventListener("abort", abort);
  };
  // Only a host such as Deno.serve has an address to give.
  const resolver = remoteAddr === undefined ? resolve : null;
  const exchange = core.open(incoming, {
    respond(response) {
      answered = true;
      claim.release();
      resolve(toWebResponse(response, incoming));
    },
  }, resolver);
  try {
    checkTarget(incoming);
    if (web.body) await takeBody(web.body, incoming, exchange, claim, core.settings.stallTimeout);
    else if (exchange.streamed) incoming.upload = ReadableStream.from([]);
    exchange.start();
  } catch (error) {
    exchange.refuse(error);
  }
  return await promise;
}
