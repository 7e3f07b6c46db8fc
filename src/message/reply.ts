// What a handler or a middleware step may answer with.
import type { HttpError } from "../http/http_error.ts";
import { quote } from "../runtime/check.ts";
import { TypedText } from "./body.ts";
import { isResponse, type Response } from "./response.ts";
import { fromWebResponse } from "./web_response.ts";

/** An answer: our response, the web's, or an error that the client is told about. */
export type Reply = Response | globalThis.Response | HttpError;

type Source = "the handler" | "middleware";

function fixFor(value: unknown, from: Source): string {
  if (from === "middleware" && !(value instanceof TypedText)) {
    return typeof value === "function"
      ? "call the function that makes the step, as in cors()"
      : "return nothing to go on, or a Response to answer; use braces around a statement";
  }
  if (value === undefined) return "return a Response, such as Response.noContent()";
  if (typeof value === "function") return "call it, or return a Response";
  const isBody = typeof value === "string" || value instanceof TypedText;
  return isBody ? "wrap it in Response.ok(…)" : "for data, return Response.ok(Json(…))";
}

/** The response that `reply` stands for. An error, or anything that is no answer, is thrown. */
export function toResponse(reply: unknown, from: Source): Response {
  if (isResponse(reply)) return reply;
  if (reply instanceof globalThis.Response) {
    if (!reply.bodyUsed && !reply.body?.locked) return fromWebResponse(reply);
    throw new TypeError(
      "Cannot send a web Response whose body was already read: make a new one for each request",
    );
  }
  if (reply instanceof Error) throw reply;
  const shown = reply instanceof TypedText ? "a body" : quote(reply);
  throw new TypeError(
    `Cannot answer with ${shown}, which ${from} returned: ${fixFor(reply, from)}`,
  );
}
