// The transport behind `server.fetch`: a web Request in and a web Response out.
import { type BodyClaim, collect } from "../body/budget.ts";
import { codingsOf } from "../body/content_coding.ts";
import { FieldLines } from "../http/headers.ts";
import { bodyTooLarge, HttpError } from "../http/http_error.ts";
import { Incoming } from "../http/incoming.ts";
import { forbidsContent, statusText } from "../http/status.ts";
import { BodySource, discardBody, isStream } from "../message/body_source.ts";
import { lengthOf, OutgoingStream, sendsBody } from "../message/outgoing.ts";
import { isNamed, partsOf, type Response } from "../message/response.ts";
import type { Transport } from "../message/transport.ts";
import { linkOf } from "../message/web_request.ts";
import { Alarm } from "../runtime/alarm.ts";
import { quote } from "../runtime/check.ts";
import type { Resolver } from "../turns/turn.ts";
import type { Core } from "./core.ts";

const ENCODER = new TextEncoder();

function incomingFrom(web: Request, remoteAddr: Deno.Addr | undefined): Incoming {
  // Deno.serve builds its URL from the Host header as it came, so it need not parse.
  const [, scheme, host = "localhost", target] = /^(\w+)?[^:]*:\/\/([^/]*)([^#]*)/.exec(web.url) ??
    [];
  const fields = [...web.headers];
  if (!web.headers.has("host")) fields.unshift(["host", host]);
  const incoming = new Incoming(web.method, target || "/", "1.1", FieldLines.from(fields));
  const address = remoteAddr ?? linkOf(web)?.remoteAddr;
  incoming.link = {
    remoteAddr: address?.transport === "tcp" ? address : null,
    scheme: scheme === "https" ? "https" : "http",
  };
  return incoming;
}

function webStream(body: OutgoingStream, incoming: Incoming): ReadableStream<Uint8Array> {
  let cancelled = false;
  return new ReadableStream({
    async pull(controller) {
      try {
        const piece = await body.read();
        if (cancelled) return;
        if (piece !== null) return controller.enqueue(new Uint8Array(piece));
        controller.close();
      } catch (error) {
        if (cancelled) return;
        body.fail(error);
        controller.error(error);
      }
      incoming.end();
    },
    cancel(reason) {
      cancelled = true;
      incoming.abort("the response was cancelled");
      body.cancel(reason);
      incoming.end();
    },
  }, { highWaterMark: 0 });
}

function toWebResponse(response: Response, incoming: Incoming): globalThis.Response {
  const { statusCode: status, content } = response;
  const headers = new Headers([...response.headers]);
  const bytes = typeof content === "string" ? ENCODER.encode(content) : content;
  const length = lengthOf(response, incoming.method, isStream(bytes) ? 0 : bytes?.length ?? 0);
  headers.delete("transfer-encoding");
  headers.delete("connection");
  const typed = partsOf(response).fields.some((field) => isNamed(field, "content-type"));
  if (forbidsContent(status) && !typed) headers.delete("content-type");
  if (length === null) headers.delete("content-length");
  else headers.set("content-length", String(length));

  let body = null;
  if (!sendsBody(response, incoming.method)) discardBody(response);
  else if (isStream(bytes)) body = webStream(new OutgoingStream(response, incoming), incoming);
  else body = bytes as BodyInit;
  if (!(body instanceof ReadableStream)) incoming.end();
  return new globalThis.Response(body, { status, statusText: statusText(status) ?? "", headers });
}

class FetchTransport implements Transport {
  readonly incoming: Incoming;
  readonly resolver: Resolver | null;
  readonly canSwitch = false;
  readonly answer = Promise.withResolvers<globalThis.Response>();
  readonly #web: Request;
  readonly #stallTimeout: number;
  #limit = 0;
  #answered = false;

  constructor(web: Request, remoteAddr: Deno.Addr | undefined, stallTimeout: number) {
    const incoming = this.incoming = incomingFrom(web, remoteAddr);
    this.#web = web;
    this.#stallTimeout = stallTimeout;
    // Only a host, such as Deno.serve or another server, has an address to give.
    const hosted = remoteAddr !== undefined || (linkOf(web)?.remoteAddr ?? null) !== null;
    this.resolver = hosted ? null : this.answer.resolve;
    incoming.onWatch = () => {
      // Deno.serve also aborts its signal after a whole response, so it counts only until then.
      const abort = () => this.#answered || incoming.abort("the request was aborted");
      if (web.signal.aborted) abort();
      else web.signal.addEventListener("abort", abort);
    };
  }

  admit(bodyLimit: number): readonly string[] | null {
    this.#limit = bodyLimit;
    if (this.#web.body === null) return null;
    if (Number(this.#web.headers.get("content-length")) > bodyLimit) throw bodyTooLarge(bodyLimit);
    return codingsOf(this.incoming);
  }

  async gather(claim: BodyClaim): Promise<void> {
    this.incoming.body = await collect(this.pieces(), (length) => claim.receive(length, length));
  }

  async *pieces(): AsyncIterable<Uint8Array> {
    if (this.#web.body === null) return;
    const source = new BodySource(this.#web.body), stallTimeout = this.#stallTimeout;
    let stalled = false;
    const alarm = new Alarm(() => (stalled = true, source.cancel()));
    for (let length = 0;;) {
      alarm.ringBy(performance.now() + stallTimeout);
      const piece = await source.read().catch((cause) => {
        throw new HttpError(400, "the request's body could not be read", { cause });
      }).finally(() => alarm.clear());
      if (stalled) throw new HttpError(408, `the body made no progress for ${stallTimeout} ms`);
      if (piece === null) return;
      if ((length += piece.length) > this.#limit) throw bodyTooLarge(this.#limit);
      yield piece;
    }
  }

  respond(response: Response): void {
    this.#answered = true;
    this.answer.resolve(toWebResponse(response, this.incoming));
  }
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
  const transport = new FetchTransport(web, remoteAddr, core.settings.stallTimeout);
  core.serve(transport);
  return await transport.answer.promise;
}
