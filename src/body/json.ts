// Request bodies as JSON, with each kind of failure turned into its own status.
import { HttpError } from "../http/http_error.ts";
import type { Incoming } from "../http/incoming.ts";
import { decodeJson, type FromJson, JsonShapeError, JsonSyntaxError } from "../json/mod.ts";
import type { JsonValue } from "../json/mod.ts";
import { parsePlain } from "../json/parse_plain.ts";
import { quote } from "../runtime/check.ts";
import { isSchema, issuesOf, type Schema, validationError } from "./schema.ts";
import { declaredEncoding, decodeText, unmarkedJsonEncoding } from "./text.ts";

const JSON_TYPE = /^application\/(?:[^;\s]+\+)?json\s*(?:;|$)/i;

function jsonText({ body, headers, method }: Incoming): string {
  const type = headers.get("content-type");
  if (type !== "application/json" && !JSON_TYPE.test(type ?? "")) {
    // A page of another site can send any other type without a CORS preflight.
    const site = headers.get("sec-fetch-site");
    if (site === "cross-site" || site === "same-site") {
      throw new HttpError(415, "a request from another site needs Content-Type: application/json");
    }
  }
  if (body === null || body.length === 0) {
    throw new HttpError(400, `expected a JSON body, but this ${method} request has none`);
  }
  return decodeText(body, unmarkedJsonEncoding(body) ?? declaredEncoding(type));
}

function parse<T>(incoming: Incoming, parser: (text: string) => T): T {
  try {
    return parser(jsonText(incoming));
  } catch (cause) {
    if (!(cause instanceof JsonSyntaxError)) throw cause;
    throw new HttpError(400, cause.message, { cause });
  }
}

export function readPlain(incoming: Incoming): unknown {
  return parse(incoming, parsePlain);
}

export function readJsonValue(incoming: Incoming): JsonValue {
  return parse(incoming, decodeJson);
}

/** The 422 for a JSON value that is not of the shape that was asked for. */
function shapeError(cause: JsonShapeError): HttpError {
  const issues = [{ in: "json", path: cause.path, message: cause.reason } as const];
  return new HttpError(422, cause.message, { cause, issues });
}

function readWithSchema<T>(incoming: Incoming, schema: Schema<T>): T {
  const result = schema["~standard"].validate(readPlain(incoming));
  if (result instanceof Promise) {
    result.catch(() => {});
    throw new TypeError(
      "Cannot read JSON with an async schema: give it as the route's `json` option instead",
    );
  }
  if (result.issues) throw validationError(issuesOf(result, "json"));
  return result.value;
}

export function readAs<T>(incoming: Incoming, type: FromJson<T> | Schema<T>): T {
  if (isSchema(type)) return readWithSchema(incoming, type as Schema<T>);
  if (typeof type?.fromJson !== "function") {
    throw new TypeError(`Cannot read JSON as ${quote(type)}: it is no schema and has no fromJson`);
  }
  const json = readJsonValue(incoming);
  try {
    return type.fromJson(json);
  } catch (error) {
    throw error instanceof JsonShapeError ? shapeError(error) : error;
  }
}
