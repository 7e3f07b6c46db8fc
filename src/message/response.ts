import { type CookieOptions, writeCookie } from "../http/cookies.ts";
import { FieldLines, hasNameAt, type ReadonlyHeaders } from "../http/headers.ts";
import { checkField } from "../http/syntax.ts";
import { checkOptions, quote } from "../runtime/check.ts";
import { INNER } from "../runtime/inner.ts";
import { escapeRaw } from "../uri/escape_raw.ts";
import { UriRef } from "../uri/mod.ts";
import { type Body, type BodyStream, Json, TypedText } from "./body.ts";
import {
  type EventFeed,
  EventsBody,
  type EventStreamOptions,
  FileBody,
  Upgrade,
} from "./described_body.ts";
import { isShared, snapshotOf } from "./snapshot.ts";

/** One header line. */
export interface Field {
  readonly name: string;
  readonly value: string;
  /** Marks a cookie that gets `Secure` if the request came over HTTPS. */
  readonly secureOverHttps: boolean;
}

/** What a response is made of, for the server's own parts. */
export interface ResponseParts {
  status: number | null;
  fields: Field[];
  /** The body's own type, which a `Content-Type` among the fields overrides. */
  type: string | null;
  content: string | Uint8Array | BodyStream | FileBody | EventsBody | Upgrade | null;
  /** Absent from all but the few that have any. */
  descriptors?: readonly number[];
}

export function partsOf(response: Response): ResponseParts {
  return response[INNER];
}

/** Unlike `instanceof`, false for a proxy or a mock, which has no parts to send. */
export function isResponse(value: unknown): value is Response {
  return Response[INNER](value);
}

/** As `response.content`, for those who will not change it. */
export function contentOf(response: Response): Response["content"] {
  const { content } = partsOf(response);
  if (content === null || typeof content === "string") return content;
  const described = content instanceof FileBody || content instanceof EventsBody ||
    content instanceof Upgrade;
  return described ? null : content;
}

/** Whether a field has this name, in any case. */
export function isNamed(field: Field, name: string): boolean {
  return field.name.length === name.length && hasNameAt(field.name, 0, name);
}

/**
 * The key of a type that no value has at run time.
 * @internal
 */
export declare const BODY_TYPES: unique symbol;

/**
 * Without `plain`, a `JsonResponse` is still assignable to a `Response`, but is no subtype of it. So
 * the compiler keeps both in the type of a function that returns either.
 * @internal
 */
export type AnyBody = { readonly response: true; readonly plain?: true };

/** @internal */
export type JsonBody<Data, Status extends number> =
  & { readonly response: true; readonly json: true }
  & { readonly [Key in Status]: Data };

/** What `Response.json` gives: a response whose type tells its route the data and the status. */
export interface JsonResponse<Data, Status extends number = 200> extends Response {
  /** @internal */
  readonly [BODY_TYPES]: JsonBody<Data, Status>;
}

/**
 * A response. Its methods change it and return it, so calls chain. The server never changes the
 * object that a handler returns, so one without a stream may answer many requests.
 *
 * ```ts
 * import { Json, Response } from "@amoeba/amoeba";
 *
 * const made = Response.created(Json({ id: 7 })).header("Location", "/users/7");
 * const later = new Response().status(202).body("accepted");
 * ```
 */
export class Response {
  readonly #parts: ResponseParts = { status: null, fields: [], type: null, content: null };
  /** @internal */
  declare readonly [BODY_TYPES]: AnyBody;

  /** @internal */
  static [INNER](value: unknown): boolean {
    return typeof value === "object" && value !== null && #parts in value;
  }

  /** @internal */
  get [INNER](): ResponseParts {
    return this.#parts;
  }

  /** An empty response: a 204 until it is given a body or a status. */
  constructor() {
    if (arguments.length > 0) {
      throw new TypeError(
        "Cannot pass arguments to new Response(): use Response.ok(body) or " +
          "new Response().status(code).body(body); for a web one, new globalThis.Response(…)",
      );
    }
  }

  static #of(status: number, body?: Body): Response {
    const response = new Response();
    response.#parts.status = status;
    return body === undefined ? response : response.body(body);
  }

  /** 200. */
  static ok(body?: Body): Response {
    return Response.#of(200, body);
  }

  /** 200 with a JSON body. It must be of the type that the route's `responses` has for 200. */
  static json<const Data>(data: Data): JsonResponse<Data>;
  /** A JSON body, of the type that the route's `responses` has for this status. */
  static json<const Data, Status extends number>(
    data: Data,
    status: Status,
  ): JsonResponse<Data, Status>;
  static json(data: unknown, status?: number): Response {
    if (typeof status === "object") {
      throw new TypeError(
        "Cannot pass options to Response.json: write Response.json(data, status).header(name, value)",
      );
    }
    const response = new Response().body(Json(data));
    // With none set, one from `onError` gets the error's status, and is no success.
    return status === undefined ? response : response.status(status);
  }

  /** 201. */
  static created(body?: Body): Response {
    return Response.#of(201, body);
  }

  /** 204. */
  static noContent(): Response {
    return Response.#of(204);
  }

  /** 400. */
  static badRequest(body?: Body): Response {
    return Response.#of(400, body);
  }

  /** 401. Add a `WWW-Authenticate` header that names your scheme. */
  static unauthorized(body?: Body): Response {
    return Response.#of(401, body);
  }

  /** 403. */
  static forbidden(body?: Body): Response {
    return Response.#of(403, body);
  }

  /** 404. */
  static notFound(body?: Body): Response {
    return Response.#of(404, body);
  }

  /** 500. */
  static internalServerError(body?: Body): Response {
    return Response.#of(500, body);
  }

  /** A redirect, by default a 302. Characters that a URI cannot hold are percent-encoded. */
  static redirect(to: string | URL | UriRef, status: 301 | 302 | 303 | 307 | 308 = 302): Response {
    if (typeof to !== "string" && !(to instanceof URL) && !(to instanceof UriRef)) {
      throw new TypeError(
        `Cannot redirect to ${quote(to)}: the first argument must be a string, a URL or a UriRef`,
      );
    }
    if (![301, 302, 303, 307, 308].includes(status)) {
      throw new RangeError(`Cannot redirect with ${quote(status)}: use 301, 302, 303, 307 or 308`);
    }
    return Response.#of(status).header("Location", escapeRaw(String(to)));
  }

  /**
   * A file, read after the turn, with its type, ranges and validators; a 404 if it is missing. The
   * path is trusted: to serve what a client names, use `staticFiles`.
   */
  static file(path: string | URL): Response {
    if (typeof path !== "string" && !(path instanceof URL)) {
      throw new TypeError(`Cannot send file ${quote(path)}: expected a path or a file URL`);
    }
    const response = new Response();
    response.#parts.content = new FileBody(path);
    return response;
  }

  /** A stream of an `EventChannel`'s events, from the end of this turn on. It holds no turn. */
  static events(channel: EventFeed, options: EventStreamOptions = {}): Response {
    checkOptions("stream events", options, ["first", "event", "id"]);
    const response = new Response();
    response.#parts.content = new EventsBody(channel, options);
    response.#parts.type = "text/event-stream";
    return response;
  }

  /** The status: the one that was set, else 200 with a body and 204 without. */
  get statusCode(): number {
    return this.#parts.status ?? (this.#parts.content === null ? 204 : 200);
  }

  /** The headers so far, the body's `Content-Type` among them. */
  get headers(): ReadonlyHeaders {
    const { fields, type } = this.#parts;
    const pairs = fields.map(({ name, value }) => [name, value] as const);
    if (type !== null && !fields.some((field) => isNamed(field, "content-type"))) {
      pairs.push(["content-type", type]);
    }
    return FieldLines.from(pairs);
  }

  /** The body as text, bytes or a stream; null without one, or for a file or events not yet open. */
  get content(): string | Uint8Array | BodyStream | null {
    const content = contentOf(this);
    if (content === null || typeof content === "string" || !isShared(content)) return content;
    return this.#parts.content = content.slice();
  }

  /** Sets the status, from 200 to 599. */
  status(code: number): this {
    if (!Number.isInteger(code) || code < 200 || code > 599) {
      throw new RangeError(`Cannot set status ${quote(code)}: expected an integer from 200 to 599`);
    }
    this.#parts.status = code;
    return this;
  }

  /** Sets a header, or removes it with null. Each `Set-Cookie` is added as a line of its own. */
  header(name: string, value: string | number | null): this {
    const field = {
      name,
      value: checkField(name, value === null ? "" : value),
      secureOverHttps: false,
    };
    const parts = this.#parts;
    if (parts.fields.length > 0 && (value === null || !isNamed(field, "set-cookie"))) {
      parts.fields = parts.fields.filter((other) => !isNamed(other, name));
    }
    if (value === null) {
      if (isNamed(field, "content-type")) parts.type = null;
    } else if (parts.fields.length > 0) parts.fields.push(field);
    // A first push would reserve room for sixteen more.
    else parts.fields = [field];
    return this;
  }

  /**
   * Sets a cookie, or deletes it with null. By default it is `HttpOnly` and `SameSite=Lax`, for
   * every path, and `Secure` over HTTPS.
   */
  cookie(name: string, value: string | null, options: CookieOptions = {}): this {
    const { line, secureOverHttps } = value === null
      ? writeCookie(name, "", { ...options, maxAge: 0 })
      : writeCookie(name, value, options);
    this.#parts.fields.push({ name: "Set-Cookie", value: line, secureOverHttps });
    return this;
  }

  /**
   * Sets the file descriptors to send, on a server with the option `descriptors`. They stay yours,
   * and must stay open until the request is answered.
   */
  descriptors(descriptors: readonly number[]): this {
    if (
      !Array.isArray(descriptors) ||
      ![...descriptors].every((fd) => typeof fd === "number" && fd === (fd & 0x7fff_ffff))
    ) {
      throw new TypeError(
        `Cannot send ${quote(descriptors)} as descriptors: pass an array of their numbers`,
      );
    }
    this.#parts.descriptors = descriptors.slice();
    return this;
  }

  /** Sets the body, or removes it with null. Bytes are copied, so later turns cannot change them. */
  body(body: Body | null, contentType?: string): this {
    const parts = this.#parts;
    // A declared length belongs to the body that is being replaced.
    if (parts.content !== null) this.header("Content-Length", null);
    if (body instanceof TypedText) {
      parts.content = body.text;
      parts.type = body.type;
    } else if (typeof body === "string") {
      parts.content = body;
      parts.type = "text/plain; charset=utf-8";
    } else {
      parts.content = body === null ? null : binaryContent(body);
      parts.type = body === null ? null : "application/octet-stream";
    }
    return contentType === undefined ? this : this.header("Content-Type", contentType);
  }
}

function binaryContent(body: unknown): Uint8Array | BodyStream {
  if (body instanceof Uint8Array) return snapshotOf(body);
  if (body instanceof ArrayBuffer) return new Uint8Array(body.slice(0));
  if (typeof (body as BodyStream | undefined)?.[Symbol.asyncIterator] === "function") {
    return body as BodyStream;
  }
  const fix = body instanceof Promise
    ? "await it first"
    : body instanceof Blob
    ? "pass its stream()"
    : typeof body === "function"
    ? "call it first"
    : "expected a string, bytes or a stream; for data, use Json(value)";
  throw new TypeError(`Cannot use ${quote(body)} as a body: ${fix}`);
}

/** A copy that can be changed without changing the original. A stream is shared. */
export function copyResponse(response: Response): Response {
  const copy = new Response();
  const from = partsOf(response), to = partsOf(copy);
  to.status = from.status;
  to.fields = from.fields.slice();
  to.type = from.type;
  to.content = from.content;
  if (from.descriptors !== undefined) to.descriptors = from.descriptors;
  return copy;
}
