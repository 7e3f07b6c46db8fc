// An operation's parameters and request body, from the input side of its schemas.
import type { Schema } from "../../mod.ts";
import { formsOf, hasType } from "../body/shape.ts";
import type { Components } from "./components.ts";
import { isObject, isSchema, type JsonSchema } from "./json_schema.ts";
import { capitalize, type Operation } from "./operations.ts";

type Fields = Map<string, { schema: unknown; required: boolean }>;

const IDEMPOTENCY_KEY = {
  name: "Idempotency-Key",
  in: "header",
  required: false,
  description: "A repeat of the request with the same key gets the first response, for 24 hours",
  schema: { type: "string", minLength: 1, maxLength: 512 },
};

function inputOf({ route, id }: Operation, part: "json" | "query" | "params", to: Components) {
  return to.add(route.options[part], {
    side: "input",
    place: `the ${part} option of "${route.method} ${route.path}"`,
    name: capitalize(id) + (part === "json" ? "Body" : capitalize(part)),
  });
}

/** The fields of schemas that all hold (`allOf`), or of which some hold (`anyOf`). */
function merge(keyword: "allOf" | "anyOf", members: Fields[]): Fields {
  const merged: Fields = new Map();
  const byName = Map.groupBy(members.flatMap((fields) => [...fields]), ([name]) => name);
  for (const [name, entries] of byName) {
    const fields = entries.map(([, field]) => field);
    const distinct = [...new Map(fields.map(({ schema }) => [JSON.stringify(schema), schema]))];
    const count = fields.filter(({ required }) => required).length;
    merged.set(name, {
      schema: distinct.length === 1 ? distinct[0][1] : { [keyword]: distinct.map(([, s]) => s) },
      required: count >= (keyword === "allOf" ? 1 : members.length),
    });
  }
  return merged;
}

/** The properties of an object schema, through references, intersections and unions. */
function fieldsOf(schema: unknown, components: Components, above: JsonSchema[] = []): Fields {
  if (!isObject(schema) || above.includes(schema)) return new Map();
  const below = (member: unknown) => fieldsOf(member, components, [...above, schema]);
  const list = (keyword: string) => Array.isArray(schema[keyword]) ? schema[keyword] : [];
  const required = new Set(list("required"));
  const own: Fields = new Map();
  for (const [name, property] of Object.entries(schema.properties ?? {})) {
    own.set(name, { schema: property, required: required.has(name) });
  }
  return merge("allOf", [
    own,
    below(components.target(schema)),
    ...list("allOf").map(below),
    merge("anyOf", list("anyOf").map(below)),
    merge("anyOf", list("oneOf").map(below)),
  ]);
}

function descriptionOf(schema: unknown): unknown {
  return isObject(schema) ? schema.description : undefined;
}

function pathParameters(operation: Operation, components: Components): object[] {
  const given = operation.route.options.params && inputOf(operation, "params", components);
  const fields = fieldsOf(given, components);
  return operation.holes.map(({ name, shownAs, wildcard }) => {
    const schema = fields.get(name)?.schema ?? { type: "string" };
    const description = descriptionOf(schema) ??
      (wildcard ? "The rest of the path, which may hold slashes" : undefined);
    return { name: shownAs, in: "path", required: true, description, schema };
  });
}

function queryParameters(operation: Operation, components: Components): object[] {
  if (operation.route.options.query === undefined) return [];
  const whole = inputOf(operation, "query", components) as JsonSchema;
  const fields = fieldsOf(whole, components);
  // A record has no names to list. An exploded object stands for any (OpenAPI 3.1 §4.8.12.4).
  if (fields.size === 0 && isObject((components.target(whole) ?? whole).additionalProperties)) {
    return [{ name: "query", in: "query", style: "form", explode: true, schema: whole }];
  }
  return Array.from(fields, ([name, { schema, required }]) => {
    return { name, in: "query", required, description: descriptionOf(schema), schema };
  });
}

export function describeParameters(operation: Operation, to: Components): object[] | undefined {
  const parameters = [...pathParameters(operation, to), ...queryParameters(operation, to)];
  if (operation.route.options.idempotent) parameters.push(IDEMPOTENCY_KEY);
  return parameters.length > 0 ? parameters : undefined;
}

/** Whether the route runs without a body. An async schema cannot be asked here, and counts as no. */
export function isOptional(json: unknown): boolean {
  const forms = isSchema(json) ? formsOf(json) : [];
  if (!hasType(forms, "undefined") && !hasType(forms, "unknown")) return false;
  try {
    const result = (json as Schema)["~standard"].validate(undefined);
    if (!(result instanceof Promise)) return !result.issues;
    result.catch(() => {});
  } catch {
    // The server takes a throw for a refusal too.
  }
  return false;
}

export function describeRequestBody(operation: Operation, to: Components): object | undefined {
  const { json, stream } = operation.route.options;
  if (stream) return { content: { "application/octet-stream": {} } };
  if (json === undefined) return undefined;
  // A `fromJson` is code, which tells nothing of the shape that it reads.
  const schema = isSchema(json) ? inputOf(operation, "json", to) : {};
  return { required: !isOptional(json), content: { "application/json": { schema } } };
}
