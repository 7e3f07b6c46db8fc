// Request bodies as JSON, with each kind of failure turned into its own status.
import { HttpError } from "../http/http_error.ts";
import type { Incoming } from "../http/incoming.ts";
import { decodeJson, type FromJson, JsonShapeError, JsonSyntaxError } from "../json/mod.ts";
import type { JsonValue } from "../json/mod.ts";
import { exactTo64Bits, type IntegerReader, parseSurveyed } from "../json/parse_plain.ts";
import { skim, type Survey, survey } from "../json/survey.ts";
import { quote } from "../runtime/check.ts";
import { isThenable, type Soon } from "../runtime/soon.ts";
import { checkJson } from "./check_json.ts";
import { isSchema, issuesOf, type Schema, type SchemaResult, validationError } from "./schema.ts";
import { formsOf, hasType } from "./shape.ts";
import { declaredEncoding, decodeText, markedEncoding, unmarkedJsonEncoding } from "./text.ts";

const JSON_TYPE = /^application\/(?:[^;\s]+\+)?json\s*(?:;|$)/i;

function missingBody({ method }: Incoming): HttpError {
  return new HttpError(400, `expected a JSON body, but this ${method} request has none`);
}

/** The body's text, and its bytes if they are that text in UTF-8. */
function jsonText(incoming: Incoming): { text: string; utf8: Uint8Array | null } {
  const { body, headers } = incoming;
  const type = headers.get("content-type");
  if (type !== "application/json" && !JSON_TYPE.test(type ?? "")) {
    // A page of another site can send any other type without a CORS preflight.
    const site = headers.get("sec-fetch-site");
    if (site === "cross-site" || site === "same-site") {
      throw new HttpError(415, "a request from another site needs Content-Type: application/json");
    }
  }
  if (body === null || body.length === 0) throw missingBody(incoming);
  const encoding = unmarkedJsonEncoding(body) ?? declaredEncoding(type) ?? "utf-8";
  const isUtf8 = encoding === "utf-8" && markedEncoding(body) === null;
  return { text: decodeText(body, encoding), utf8: isUtf8 ? body : null };
}

function surveyWithin(text: string, limit: number, utf8: Uint8Array | null = null): Survey {
  const found = survey(text, limit, utf8);
  if (found.values <= limit) return found;
  throw new HttpError(
    413,
    `the JSON has over ${limit} values, the most that jsonValueLimit allows`,
  );
}

function surveyBody(incoming: Incoming): Survey {
  const { text, utf8 } = jsonText(incoming);
  return surveyWithin(text, incoming.original.jsonValueLimit, utf8);
}

function asBadRequest(cause: unknown): unknown {
  return cause instanceof JsonSyntaxError ? new HttpError(400, cause.message, { cause }) : cause;
}

function parse(found: Survey, readInteger: IntegerReader): unknown {
  try {
    return parseSurveyed(found, readInteger);
  } catch (error) {
    throw asBadRequest(error);
  }
}

export function readPlain(incoming: Incoming): unknown {
  const { text, utf8 } = jsonText(incoming), limit = incoming.original.jsonValueLimit;
  return parse(skim(text, limit) ?? surveyWithin(text, limit, utf8), exactTo64Bits);
}

export function readJsonValue(incoming: Incoming): JsonValue {
  return decodeWithin(jsonText(incoming).text, incoming.original.jsonValueLimit);
}

function decodeWithin(text: string, limit: number): JsonValue {
  // Each value but the first takes two characters or more, and the decoder minds the depth itself.
  if (text.length >= 2 * limit) surveyWithin(text, limit);
  try {
    return decodeJson(text);
  } catch (error) {
    throw asBadRequest(error);
  }
}

/** What a schema makes of JSON text. Malformed text is a 400, and too costly a text a 413. */
export function checkText<T>(
  schema: Schema<T>,
  text: string,
  valueLimit: number,
): Soon<SchemaResult<T>> {
  return checkSurveyed(schema, surveyWithin(text, valueLimit), valueLimit);
}

function checkSurveyed<T>(schema: Schema<T>, found: Survey, valueLimit: number) {
  return checkJson(schema, parse(found, (integer) => integer), found, valueLimit);
}

/** An optional schema is given `undefined`. Others are not asked: `z.coerce` would take it too. */
function checkAbsence<T>(schema: Schema<T>, incoming: Incoming): Soon<SchemaResult<T>> {
  const refuse = (): never => {
    throw missingBody(incoming);
  };
  const judge = (result: SchemaResult<T>) => result.issues ? refuse() : result;
  try {
    const result = schema["~standard"].validate(undefined);
    return isThenable(result) ? Promise.resolve(result).then(judge, refuse) : judge(result);
  } catch {
    return refuse();
  }
}

/** What a schema makes of a request's body. */
export function checkBody<T>(schema: Schema<T>, incoming: Incoming): Soon<SchemaResult<T>> {
  if (!incoming.body?.length) {
    const forms = formsOf(schema);
    if (hasType(forms, "undefined") || hasType(forms, "unknown")) {
      return checkAbsence(schema, incoming);
    }
  }
  return checkSurveyed(schema, surveyBody(incoming), incoming.original.jsonValueLimit);
}

/** The 422 for a JSON value that is not of the shape that was asked for. */
function shapeError(cause: JsonShapeError): HttpError {
  const issues = [{ in: "json", path: cause.path, message: cause.reason } as const];
  return new HttpError(422, cause.message, { cause, issues });
}

function readWithSchema<T>(incoming: Incoming, schema: Schema<T>): T {
  const result = checkBody(schema, incoming);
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
  return readTextAs(type, jsonText(incoming).text, incoming.original.jsonValueLimit);
}

/** What `fromJson` makes of JSON text. */
export function readTextAs<T>(type: FromJson<T>, text: string, valueLimit: number): T {
  const json = decodeWithin(text, valueLimit);
  try {
    return type.fromJson(json);
  } catch (error) {
    throw error instanceof JsonShapeError ? shapeError(error) : error;
  }
}
