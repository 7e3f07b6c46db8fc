// The option `checkResponses`: what a handler sends must be what its route declares. It is the bytes
// that are checked, read back as the types that the schema asks for.
import { checkJson } from "../body/check_json.ts";
import { isSchema, keyOf, type Schema } from "../body/schema.ts";
import { type Form, formsOf, hasType, memberForms } from "../body/shape.ts";
import { formatPath } from "../json/errors.ts";
import { parseSurveyed } from "../json/parse_plain.ts";
import { survey } from "../json/survey.ts";
import { discardBody } from "../message/body_source.ts";
import { partsOf, type Response } from "../message/response.ts";
import { settleWebBody, WebBody } from "../message/web_response.ts";
import type { RouteOptions } from "../routing/route_types.ts";
import { type Soon, then } from "../runtime/soon.ts";

type Path = readonly (string | number)[];
type Data = Record<string | number, unknown>;

const MAX_FAULTS = 10;
/** What `Date.prototype.toJSON` writes. */
const DATE = /^(?:\d{4}|[+-]\d{6})-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/;

const isData = (value: unknown): value is Data => typeof value === "object" && value !== null;
const keysOf = (data: Data) => Array.isArray(data) ? [...data.keys()] : Object.keys(data);
const describe = (path: Path, fault: string) => `${formatPath(path) || "the body"}: ${fault}`;

/** As in OpenAPI 3.1 §4.8.16, a status goes before its range, and that before the default. */
function schemaFor(responses: NonNullable<RouteOptions["responses"]>, status: number) {
  const digit = Math.floor(status / 100);
  const entry = responses[status] ?? responses[`${digit}XX`] ?? responses[`${digit}xx`] ??
    responses.default;
  return isSchema(entry) ? entry : typeof entry === "object" ? entry.json : undefined;
}

function withDates(data: unknown, forms: readonly Form[]): unknown {
  if (typeof data === "string") {
    return hasType(forms, "date") && !hasType(forms, "string") && DATE.test(data)
      ? new Date(data)
      : data;
  }
  if (!isData(data)) return data;
  for (const key of keysOf(data)) data[key] = withDates(data[key], memberForms(forms, key));
  return data;
}

/** The type that a value has in JSON. */
function typeOf(value: unknown): string {
  if (value instanceof Date) return "string";
  if (Array.isArray(value)) return "array";
  return value === null ? "null" : typeof value === "bigint" ? "number" : typeof value;
}

/** A schema drops undeclared fields, fills in defaults, and may coerce or replace a wrong value. */
function* differences(sent: unknown, output: unknown, path: Path): Generator<string> {
  if (!isData(sent) || !isData(output)) {
    const found = typeOf(sent), expected = typeOf(output);
    if (found !== expected) yield describe(path, `expected ${expected}, found ${found}`);
    return;
  }
  for (const key of new Set([...keysOf(sent), ...keysOf(output)])) {
    const at = [...path, key];
    if (!Object.hasOwn(output, key)) yield describe(at, "is not declared");
    else if (Object.hasOwn(sent, key)) yield* differences(sent[key], output[key], at);
    else if (output[key] !== undefined) yield describe(at, "is missing");
  }
}

function faultsOf(schema: Schema, response: Response, text: string): Soon<string[]> {
  const type = response.headers.get("content-type") ?? "";
  if (text !== "" && !/[/+]json\s*(?:;|$)/i.test(type)) return [`it is ${type}, and not JSON`];
  const found = survey(text);
  const parsed = text === "" ? undefined : parseSurveyed(found, (integer) => integer);
  const data = withDates(parsed, formsOf(schema));
  // The bound on memory is for what clients send.
  return then(checkJson(schema, data, { ...found, values: 0 }, Infinity), (result) => {
    if (!result.issues) return differences(data, result.value, []).take(MAX_FAULTS).toArray();
    return result.issues.slice(0, MAX_FAULTS).map(({ path = [], message }) =>
      describe(Array.from(path, keyOf) as Path, message)
    );
  });
}

/** Gives the response, or throws. Streams and files pass unread. */
export function checkResponse(
  responses: NonNullable<RouteOptions["responses"]>,
  response: Response,
): Soon<Response> {
  const status = response.statusCode, schema = schemaFor(responses, status);
  // A 500 has been logged already, and a 204 or a 304 has no body to describe.
  if (schema === undefined || [204, 205, 304, 500].includes(status)) return response;
  const { content } = partsOf(response);
  return then(content instanceof WebBody ? settleWebBody(response, content) : response, (whole) => {
    const body = partsOf(whole).content ?? "";
    const text = body instanceof Uint8Array ? new TextDecoder().decode(body) : body;
    if (typeof text !== "string" || whole.headers.has("content-encoding")) return whole;
    return then(faultsOf(schema, whole, text), (faults) => {
      if (faults.length === 0) return whole;
      discardBody(whole);
      throw new TypeError(
        `Cannot send a ${status} that is not as the route's responses declare: ` +
          faults.join("; "),
      );
    });
  });
}
