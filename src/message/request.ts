import { readForm } from "../body/form.ts";
import { readAs, readJsonValue, readPlain } from "../body/json.ts";
import type { Schema } from "../body/schema.ts";
import { declaredEncoding, decodeText } from "../body/text.ts";
import { readCookie } from "../http/cookies.ts";
import { type ReadonlyHeaders, withFields } from "../http/headers.ts";
import { HttpError } from "../http/http_error.ts";
import type { Incoming } from "../http/incoming.ts";
import { checkFieldRecord, trimBlanks } from "../http/syntax.ts";
import { originFormOf, queryOf } from "../http/target.ts";
import type { FromJson, JsonValue } from "../json/mod.ts";
import { checkOptions, quote } from "../runtime/check.ts";
import { INNER } from "../runtime/inner.ts";
import { describeRequest, logError } from "../runtime/log.ts";
import { escapeRaw } from "../uri/escape_raw.ts";
import { Uri } from "../uri/mod.ts";
import { carrierOf } from "./carrier.ts";
import { RequestKey } from "./request_key.ts";
import { checkOutsideTurns } from "./upload.ts";

/** What {@linkcode Request.with} can change. The route is chosen already, so not the path. */
export interface RequestChanges {
  /** Headers to set; null removes one. The others are kept. */
  headers?: Record<string, string | null>;
  /** Another body. `Content-Length` follows it. */
  body?: string | Uint8Array | null;
  /** The client's address, say as a trusted proxy reports it. */
  remoteAddr?: Deno.NetAddr | null;
  /** The scheme that the client used, as `req.uri` gives it. */
  scheme?: "http" | "https";
}

/** The record behind a request, for the server's own parts. */
export function incomingOf(request: Request): Incoming {
  return request[INNER];
}

/** The `params` of a route without any, and the `valid` of one without schemas. */
export const NOTHING: Readonly<Record<string, never>> = Object.freeze({});

/** Holds `req.use`, which all copies of a request share. */
export const USED: RequestKey<object> = new RequestKey("use");

/** A request, as handlers and middleware see it. It stays valid after its handler returns. */
export class Request<Params = Readonly<Record<string, string>>, Valid = unknown, Use = unknown> {
  readonly #incoming: Incoming;
  #query: URLSearchParams | null = null;
  #uri: Uri | null = null;

  /** The values of the path's `:name` and `*name` segments, decoded. */
  readonly params: Params;
  /** What the route's `json`, `query` and `params` schemas gave. */
  readonly valid: Valid;

  /**
   * Requests come from a server or from `parseRequest`.
   * @internal
   */
  constructor(incoming: Incoming, params: Params, valid: Valid) {
    if (typeof incoming?.path !== "string") {
      throw new TypeError("Cannot create a request: for a web one, use new globalThis.Request(…)");
    }
    this.#incoming = incoming;
    this.params = params;
    this.valid = valid;
  }

  /** @internal */
  get [INNER](): Incoming {
    return this.#incoming;
  }

  /** What the entries of the route's `use` gave, by name. */
  get use(): Use {
    return (this.get(USED) ?? NOTHING) as Use;
  }

  /** The method, such as `"GET"`. */
  get method(): string {
    return this.#incoming.method;
  }

  /**
   * The path that routes match: without dot segments, and decoded but for the escapes of `/`, `%`,
   * `?`, `#`, control characters and bytes that are not UTF-8.
   */
  get path(): string {
    return this.#incoming.path;
  }

  /** The target as it was sent, query included. */
  get target(): string {
    return this.#incoming.target;
  }

  /** The HTTP version. A request from `server.fetch` says `"1.1"`. */
  get version(): "1.0" | "1.1" {
    return this.#incoming.version;
  }

  /** The header fields. */
  get headers(): ReadonlyHeaders {
    return this.#incoming.headers;
  }

  /** The fields that followed a chunked body. */
  get trailers(): ReadonlyHeaders {
    return this.#incoming.original.trailers;
  }

  /** The client's address; null on a Unix socket, or without a socket. */
  get remoteAddr(): Deno.NetAddr | null {
    return this.#incoming.link.remoteAddr;
  }

  /** Aborts when the client goes away or the turn times out, and never after a whole response. */
  get signal(): AbortSignal {
    return this.#incoming.signal;
  }

  /** Aborts when a turn of the request outlasts `turnTimeout`, and never on a hang-up. */
  get turnSignal(): AbortSignal {
    return this.#incoming.turnSignal;
  }

  /** The query's parameters. */
  get query(): URLSearchParams {
    return this.#query ??= queryOf(this.target);
  }

  /** The full URI, with raw characters escaped. Its host is the client's word. */
  get uri(): Uri {
    const { link, authority, target } = this.#incoming;
    this.#uri ??= Uri.tryParse(escapeRaw(`${link.scheme}://${authority}${originFormOf(target)}`));
    if (this.#uri === null) throw new HttpError(400, "the Host header is not a host and port");
    return this.#uri;
  }

  /** The body's media type in lower case, without parameters; or null. */
  get contentType(): string | null {
    const value = this.headers.get("content-type");
    return value === null ? null : trimBlanks(value.split(";", 1)[0]).toLowerCase() || null;
  }

  /** The body's bytes, decompressed; null where the request has none, or it is streamed. */
  get body(): Uint8Array<ArrayBuffer> | null {
    const { body } = this.#arrived();
    if (body === null || body.length === body.buffer.byteLength) return body;
    return this.#incoming.body = body.slice();
  }

  /** The body as it arrives, on a route with `{ stream: true }`; elsewhere, the bytes that came. */
  get stream(): ReadableStream<Uint8Array> {
    const { upload } = this.#arrived().original;
    if (upload === null || this.#incoming.body !== null) {
      return ReadableStream.from(this.body?.length ? [this.body] : []);
    }
    checkOutsideTurns();
    return upload;
  }

  #arrived(): Incoming {
    if (!this.#incoming.original.atHead || this.#incoming.body !== null) return this.#incoming;
    throw new TypeError(
      "Cannot read the body in a head step or a check: it comes later; use before or verify",
    );
  }

  #buffered(): Incoming {
    if (this.#arrived().body === null && this.#incoming.original.upload !== null) {
      throw new TypeError("Cannot read the whole body of a streamed route: use req.stream");
    }
    return this.#incoming;
  }

  /** The body as text, by its byte order mark or charset, else as UTF-8. Invalid text is a 400. */
  text(): string {
    const { body, headers } = this.#buffered();
    return body === null ? "" : decodeText(body, declaredEncoding(headers.get("content-type")));
  }

  /** The body as plain data. Missing or malformed JSON is a 400. */
  json(): unknown;
  /** The body as read by a `fromJson` or checked by a schema. A mismatch is a 422. */
  json<T>(type: FromJson<T> | Schema<T>): T;
  json(type?: FromJson<unknown> | Schema): unknown {
    return type === undefined ? readPlain(this.#buffered()) : readAs(this.#buffered(), type);
  }

  /** The body as a `JsonValue`. Missing or malformed JSON is a 400. */
  jsonValue(): JsonValue {
    return readJsonValue(this.#buffered());
  }

  /** The body as a URL-encoded or multipart form. Another type is a 415, a broken form a 400. */
  async form(): Promise<FormData> {
    return await readForm(this.#buffered());
  }

  /** The decoded value of a cookie, or null. */
  cookie(name: string): string | null {
    return readCookie(this.headers.get("cookie"), name);
  }

  /**
   * The file descriptors that came with it, on a server with the option `descriptors`. They are
   * closed once it is answered and its handler has returned.
   */
  get descriptors(): readonly number[] {
    return carrierOf(this.#incoming)?.received.slice() ?? [];
  }

  /** Takes `descriptors` over: the request no longer has them, and you must close them. */
  takeDescriptors(): number[] {
    return carrierOf(this.#incoming)?.received.splice(0) ?? [];
  }

  /** Calls `cleanUp`, which has no turn, once the request is answered or its answer is dropped. */
  atEnd(cleanUp: () => void): void {
    if (typeof cleanUp !== "function") {
      throw new TypeError(`Cannot call ${quote(cleanUp)} at the request's end: pass a function`);
    }
    const { original } = this.#incoming;
    const run = async () => await cleanUp();
    const report = (error: unknown) =>
      logError(`a clean-up of ${describeRequest(original)} failed:`, error);
    original.atEnd(() => void run().catch(report));
  }

  /** Leaves a value for later middleware and the handler. */
  set<T>(key: RequestKey<T>, value: T): this {
    (this.#incoming.original.values ??= new Map()).set(key, value);
    return this;
  }

  /** The value that was left under a key, or null. */
  get<T>(key: RequestKey<T>): T | null {
    return (this.#incoming.original.values?.get(key) ?? null) as T | null;
  }

  /** The value that was left under a key. Without one, the request fails as a logged 500. */
  require<T>(key: RequestKey<T>): T {
    const value = this.get(key);
    if (value !== null) return value;
    throw new TypeError(`Cannot get "${key.name}": no middleware set it for this request`);
  }

  /** A changed copy, for middleware to return. */
  with(changes: RequestChanges): Request<Params, Valid, Use> {
    checkChanges(changes);
    const { body, remoteAddr = this.remoteAddr, scheme = this.#incoming.link.scheme } = changes;
    const bytes = typeof body === "string"
      ? new TextEncoder().encode(body)
      : body
      ? new Uint8Array(body)
      : null;
    let headers = withFields(this.headers, changes.headers ?? {});
    if (body !== undefined) {
      const type = typeof body === "string" ? headers.get("content-type") : null;
      headers = withFields(headers, {
        "transfer-encoding": null,
        "content-length": bytes && String(bytes.length),
        "content-type": type?.replace(/(;\s*charset\s*=)[^;]*/i, "$1utf-8"),
      });
    }
    const copy = this.#incoming.copy(headers);
    copy.link = { remoteAddr, scheme };
    if (body !== undefined) copy.body = bytes;
    return new Request(copy, this.params, this.valid);
  }
}

function checkChanges(changes: RequestChanges): void {
  const action = "change the request";
  checkOptions(action, changes, ["headers", "body", "remoteAddr", "scheme"]);
  const { headers = {}, body = null, remoteAddr = null, scheme = "http" } = changes;
  const refuse = (rule: string, found: unknown) =>
    new TypeError(`Cannot ${action}: ${rule}, found ${quote(found)}`);
  checkFieldRecord(action, headers);
  if (body !== null && typeof body !== "string" && !(body instanceof Uint8Array)) {
    throw refuse("body must be a string, a Uint8Array or null", body);
  }
  if (remoteAddr !== null && typeof remoteAddr.hostname !== "string") {
    throw refuse("remoteAddr must be { transport, hostname, port } or null", remoteAddr);
  }
  if (scheme !== "http" && scheme !== "https") throw refuse("scheme must be http or https", scheme);
}
