// From whatever was thrown to the response that the client gets.
import { HttpError } from "../http/http_error.ts";
import { JsonShapeError } from "../json/mod.ts";
import { describeRequest, logError } from "../runtime/log.ts";
import { Json } from "./body.ts";
import { incomingOf, type Request } from "./request.ts";
import { copyResponse, isResponse, partsOf, Response } from "./response.ts";

/**
 * Gives errors another shape. An unexpected error comes as a 500 with the original as its `cause`,
 * and `req` is null when the request could not be parsed. The error's headers are added, and so is
 * its status unless one is set. Return nothing for the default shape.
 */
export type ErrorHandler = (error: HttpError, req: Request | null) => Response | null | void;

/** An `onError` that sends the detail as plain text. */
export function plainTextErrors(error: HttpError): Response {
  return new Response().status(error.status).body(error.message);
}

function jsonErrors(error: HttpError): Response {
  const { message: detail, issues } = error, code = HttpError.codeOf(error);
  return new Response().body(
    Json({ detail, code: code ?? undefined, issues: issues ?? undefined }),
  );
}

/** What the platform says when its own `Response` is used as ours. */
const WEB_RESPONSE = /^(?:Response\.\w+|\(intermediate value\)\.(?:status|header|body)) is not a f/;

function fixFor(thrown: unknown): string | null {
  if (isResponse(thrown) || thrown instanceof globalThis.Response) {
    return "return a Response instead of throwing it";
  }
  if (!(thrown instanceof Error)) return "to tell the client, throw new HttpError(status, detail)";
  if (thrown instanceof JsonShapeError) return "for a 422, read the body in req.json({ fromJson })";
  if (!(thrown instanceof TypeError)) return null;
  if (thrown.message === "next is not a function") {
    return "a step is (ctx, req) => …, and has no next(); for code after the handler, use { after }";
  }
  const missing = WEB_RESPONSE.test(thrown.message) ||
    /at Response\.redirect \(ext:/.test(thrown.stack ?? "");
  return missing ? `this is the web's Response: import { Response } from "@amoeba/amoeba"` : null;
}

function toHttpError(thrown: unknown, request: Request | null): HttpError {
  const expected = thrown instanceof HttpError;
  if (expected && (thrown.status < 500 || thrown.cause === undefined)) return thrown;
  const incoming = request && incomingOf(request);
  // A handler that stops because its signal told it to has done nothing wrong.
  if (!incoming?.wasAbortedBy(thrown)) {
    const name = incoming ? describeRequest(incoming) : "a request";
    const fix = fixFor(thrown);
    logError(`${name} failed${fix === null ? "" : ` (${fix})`}:`, thrown);
  }
  return expected ? thrown : new HttpError(500, "internal server error", { cause: thrown });
}

function reshape(
  error: HttpError,
  request: Request | null,
  onError: ErrorHandler,
): Response | null {
  try {
    const response = onError(error, request) ?? null;
    if (response === null || isResponse(response)) return response && copyResponse(response);
    Promise.resolve(response).catch(() => {});
    throw new TypeError("Cannot use its result: return amoeba's Response, without await");
  } catch (failure) {
    logError("onError failed:", failure);
    return null;
  }
}

/**
 * The response for an error. One that is not an `HttpError` is logged and tells the client nothing.
 * It never throws.
 */
export function errorResponse(
  thrown: unknown,
  request: Request | null,
  onError: ErrorHandler | null,
): Response {
  try {
    const error = toHttpError(thrown, request);
    const response = (onError && reshape(error, request, onError)) ?? jsonErrors(error);
    if (partsOf(response).status === null) response.status(error.status);
    for (const [name, value] of Object.entries(error.headers)) {
      if (!response.headers.has(name)) response.header(name, value);
    }
    return response;
  } catch (failure) {
    logError("an error could not be turned into a response:", failure);
    return Response.internalServerError(Json({ detail: "internal server error" }));
  }
}
