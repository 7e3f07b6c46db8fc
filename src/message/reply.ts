// What a handler or a middleware step may answer with.
import { quote } from "../options/check.ts";
import { TypedText } from "./body.ts";
import type { HttpError } from "./http_error.ts";
import { Response } from "./response.ts";
import { fromWebResponse } from "./web_response.ts";

/** An answer: our response, the web's, or an error that the client is told about. */
export type Reply = Response | globalThis.Response | HttpError;

function fixFor(value: unknown): string {
  if (value === undefined) return "return a Response, such as Response.noContent()";
  if (typeof value === "function") return "call it, or return a Response";
  const isBody = typeof value === "string" || value instanceof TypedText;
  return isBody ? "wrap it in Response.ok(…)" : "for data, return Response.ok(Json(…))";
}

/** The response that `reply` stands for. An error, or anything that is no answer, is thrown. */
export function toResponse(reply: unknown, from: string): Response {
  if (reply instanceof Response) return reply;
  if (reply instanceof globalThis.Response) return fromWebResponse(reply);
  if (reply instanceof Error) throw reply;
  throw new TypeError(
    `Cannot answer with ${quote(reply)}, which ${from} returned: ${fixFor(reply)}`,
  );
}
