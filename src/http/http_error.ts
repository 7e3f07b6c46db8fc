import { checkOptions, quote } from "../runtime/check.ts";
import { statusText } from "./status.ts";
import { checkField, checkFieldRecord } from "./syntax.ts";

/** One reason why a request failed validation. */
export interface ValidationIssue {
  /** The part of the request that holds the value. */
  readonly in: "json" | "query" | "params";
  /** The keys and indexes that lead to the value; empty for the whole part. */
  readonly path: readonly (string | number)[];
  /** What is wrong with it. */
  readonly message: string;
}

/** Options of {@linkcode HttpError}. */
export interface HttpErrorOptions {
  /** Headers of the response, such as `Retry-After`. */
  headers?: Record<string, string | number>;
  /** What led to the error. It is logged for a 5xx, and never sent. */
  cause?: unknown;
  /** Sent as `code`, beside `detail`: a name such as `"sold_out"`, for programs to read. */
  code?: string;
  /** Sent as `issues`, beside `detail`. */
  issues?: readonly ValidationIssue[];
  /** Whether the turn that ends in this error keeps its writes, say a count of wrong passwords. */
  keepWrites?: boolean;
}

// Not properties, whose names a subclass may have.
const keepingWrites = new WeakSet<object>();
const codes = new WeakMap<HttpError, string>();

/**
 * An error that the client is told about, as `{"detail": message}`. Throw it or return it.
 *
 * ```ts
 * import { HttpError } from "@amoeba/amoeba";
 *
 * const missing = new HttpError(404, "no such user");
 * const busy = new HttpError(429, "try later", { headers: { "Retry-After": 5 } });
 * ```
 */
export class HttpError extends Error {
  /** The status of the response, from 400 to 599. */
  readonly status: number;
  /** Headers of the response. */
  readonly headers: Readonly<Record<string, string>>;
  /** What failed validation, or null for another kind of error. */
  readonly issues: readonly ValidationIssue[] | null;

  /** An error with a status. The detail defaults to the status's reason phrase. */
  constructor(status: number, detail?: string, options?: HttpErrorOptions);
  /** An error with status 500. */
  constructor(detail: string, options?: HttpErrorOptions);
  constructor(
    first: number | string,
    second?: string | HttpErrorOptions,
    third?: HttpErrorOptions,
  ) {
    const [status, detail, options = {}] = typeof first === "string"
      ? [500, first, second as HttpErrorOptions | undefined]
      : [first, second ?? statusText(first) ?? "Error", third];
    if (!Number.isInteger(status) || status < 400 || status > 599) {
      throw new RangeError(`Cannot create HttpError: status ${quote(status)} is not 400 to 599`);
    }
    if (typeof detail !== "string") {
      throw new TypeError(`Cannot create HttpError: the detail ${quote(detail)} is not a string`);
    }
    if (typeof first === "string" && typeof second === "number") {
      throw new TypeError("Cannot create HttpError: put the status first, then the detail");
    }
    checkOptions("create HttpError", options, ["headers", "cause", "code", "issues", "keepWrites"]);
    if (typeof (options.keepWrites ?? false) !== "boolean") {
      throw new TypeError("Cannot create HttpError: keepWrites must be true or false");
    }
    if (typeof (options.code ?? "") !== "string") {
      throw new TypeError(
        `Cannot create HttpError: the code ${quote(options.code)} is not a string`,
      );
    }
    checkFieldRecord("create HttpError", options.headers ?? {});
    super(detail, "cause" in options ? { cause: options.cause } : undefined);
    this.name = "HttpError";
    this.status = status;
    this.headers = Object.fromEntries(
      Object.entries(options.headers ?? {}).map(([name, value]) => [name, checkField(name, value)]),
    );
    this.issues = options.issues ?? null;
    if (options.keepWrites) keepingWrites.add(this);
    if (typeof options.code === "string") codes.set(this, options.code);
  }

  /** The option `code` of an error, or null: for an `onError` that gives errors another shape. */
  static codeOf(error: HttpError): string | null {
    return codes.get(error) ?? null;
  }
}

/** Whether a turn that ends in `error` is kept. */
export function keepsWrites(error: unknown): boolean {
  return keepingWrites.has(error as object);
}

const invitations = new WeakSet<object>();

/** A 503 for a request that had no effect and may be sent again shortly. */
export function unavailable(detail: string): HttpError {
  const error = new HttpError(503, detail, { headers: { "Retry-After": 1 } });
  invitations.add(error);
  return error;
}

/** `error` for a request that may have had an effect: an `unavailable` loses its `Retry-After`. */
export function withoutInvitation(error: unknown): unknown {
  return invitations.has(error as object) ? new HttpError(503, (error as Error).message) : error;
}

/** The 413 for a body of more than `limit` bytes. */
export function bodyTooLarge(limit: number): HttpError {
  return new HttpError(413, `the request body is over the limit of ${limit} bytes`);
}
