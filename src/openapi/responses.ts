// An operation's responses: those that its route declares, and those that validation adds.
import { type Schema, statusText } from "../../mod.ts";
import { checkOptions, quote } from "../runtime/check.ts";
import type { Components, Use } from "./components.ts";
import { isObject, isSchema } from "./json_schema.ts";
import { capitalize, type Operation } from "./operations.ts";

/** The keys of a Responses Object (OpenAPI 3.1 §4.8.16). */
const STATUS = /^(?:[1-5](?:\d\d|XX)|default)$/;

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
  components: Components,
  errorSchema: Schema | null | undefined,
): Record<string, unknown> {
  const { json, query, params, responses } = route.options;
  const entries = new Map<string, unknown>();
  if (json) entries.set("400", "The body is missing or is not JSON");
  if (json || query || params) entries.set("422", "The request failed validation");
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
    const schema = json !== undefined
      ? components.add(json, { side: "output", place, name })
      : /^[45]/.test(status)
      ? errorBody(errorSchema, components)
      : undefined;
    return [status, {
      description: description ?? statusText(Number(status)) ?? "Response",
      content: schema === undefined ? undefined : { "application/json": { schema } },
    }];
  }));
}
