// An operation's responses: those that its route declares, and those that its options add.
import { type Schema, statusText } from "../../mod.ts";
import { checkOptions, quote } from "../runtime/check.ts";
import { INNER } from "../runtime/inner.ts";
import type { Components, Use } from "./components.ts";
import { isOptional } from "./inputs.ts";
import { isObject, isSchema } from "./json_schema.ts";
import { capitalize, type Operation } from "./operations.ts";
import { isNothing } from "./wire_types.ts";

/** The keys of a Responses Object (OpenAPI 3.1 §4.8.16). */
const STATUS = /^(?:[1-5](?:\d\d|XX)|default)$/;
/** RFC 9110 §6.4.1 and §15.3.6. */
const NO_CONTENT = /^(?:1..|204|205|304)$/;

const REPLAYED = {
  "Idempotent-Replayed": {
    description: "Set where this is the kept response to an earlier request",
    schema: { type: "string", enum: ["true"] },
  },
};

const ISSUE = {
  type: "object",
  properties: {
    in: { type: "string", enum: ["json", "query", "params"] },
    path: { type: "array", items: { type: ["string", "integer"] } },
    message: { type: "string" },
  },
  required: ["in", "path", "message"],
};

const HTTP_ERROR = {
  type: "object",
  properties: {
    detail: { type: "string" },
    code: { type: "string", description: "Names the error for programs" },
    issues: { type: "array", items: ISSUE, description: "What failed validation" },
  },
  required: ["detail"],
};

function errorBody(errorSchema: Schema | null | undefined, components: Components): unknown {
  const use: Use = { side: "output", place: "errorSchema", name: "HttpError" };
  if (errorSchema === null) return undefined;
  if (errorSchema !== undefined) return components.add(errorSchema, use);
  return components.addJson({ $ref: "#/$defs/HttpError", $defs: { HttpError: HTTP_ERROR } }, use);
}

function readEntry(place: string, entry: unknown): { description?: string; json?: unknown } {
  if (typeof entry === "string") return { description: entry };
  if (isSchema(entry)) return { json: entry };
  if (isObject(entry)) {
    checkOptions(`describe ${place}`, entry, ["description", "json"]);
    if (typeof (entry.description ?? "") === "string") return entry;
  }
  throw new TypeError(
    `Cannot describe ${place}: expected a description, a schema or { description, json }, ` +
      `found ${quote(entry)}`,
  );
}

export function describeResponses(
  { route, id }: Operation,
  secured: boolean,
  components: Components,
  errorSchema: Schema | null | undefined,
): Record<string, unknown> {
  const { json, query, params, idempotent, responses } = route.options;
  const entries = new Map<string, unknown>();
  if (json) entries.set("400", `The body is ${isOptional(json) ? "" : "missing or is "}not JSON`);
  if (secured) entries.set("401", "The credentials are missing or not valid");
  const unprocessable = [
    (json || query || params) && "The request failed validation",
    idempotent && "The Idempotency-Key has been used for another request",
  ].filter(Boolean);
  if (unprocessable.length > 0) entries.set("422", unprocessable.join(". Or: "));
  if (route[INNER].socket !== null) entries.set("426", "The request is no WebSocket handshake");
  for (const [key, entry] of Object.entries(responses ?? {})) {
    entries.set(key.replace(/xx$/, "XX"), entry);
  }
  if (![...entries.keys()].some((status) => /^(?:[23]|101)/.test(status))) {
    entries.set("2XX", "Success");
  }

  return Object.fromEntries(Array.from(entries, ([status, entry]) => {
    const place = `the response ${quote(status)} of "${route.method} ${route.path}"`;
    if (!STATUS.test(status)) {
      throw new TypeError(`Cannot describe ${place}: use a status like 200, "4XX" or "default"`);
    }
    const { description, json } = readEntry(place, entry);
    const name = `${capitalize(id)}Response`;
    const schema = NO_CONTENT.test(status)
      ? undefined
      : json !== undefined
      ? components.add(json, { side: "output", place, name })
      : /^[45]/.test(status)
      ? errorBody(errorSchema, components)
      : undefined;
    return [status, {
      description: description ?? statusText(Number(status)) ?? "Response",
      headers: idempotent && status[0] === "2" ? REPLAYED : undefined,
      content: schema === undefined || isNothing(schema)
        ? undefined
        : { "application/json": { schema } },
    }];
  }));
}
