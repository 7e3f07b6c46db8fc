// From a library's schema to JSON Schema, through Standard JSON Schema
// (https://standardschema.dev/json-schema), and a way to change the references in the result.
import type { Schema } from "../../mod.ts";
import { quote } from "../runtime/check.ts";
import { withoutBigints, withWireTypes } from "./wire_types.ts";

export type JsonSchema = { [keyword: string]: unknown };

/** What a schema accepts, or what it gives. */
export type Side = "input" | "output";

type Converter = Record<Side, (options: object) => JsonSchema>;

const ADAPTERS: Record<string, string> = {
  valibot: "wrap it in toStandardJsonSchema() from @valibot/to-json-schema",
  zod: `import z from "zod", version 4.2 or later, and not from "zod/mini"`,
};

const LENIENT: Record<string, string> = {
  valibot: `{ errorMode: "ignore" }`,
  zod: `{ unrepresentable: "any" }`,
};

export function isObject(value: unknown): value is JsonSchema {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function isSchema(value: unknown): value is Schema {
  return isObject((value as Schema | null)?.["~standard"]);
}

/** `place` completes "Cannot describe …". */
export function convert(
  schema: unknown,
  side: Side,
  place: string,
  libraryOptions: object | undefined,
): JsonSchema {
  const refuse = (reason: string, options?: ErrorOptions) =>
    new TypeError(`Cannot describe ${place}: ${reason}`, options);
  if (!isSchema(schema)) throw refuse(`expected a Standard Schema, found ${quote(schema)}`);
  const { vendor, jsonSchema } = schema["~standard"] as { vendor: string; jsonSchema?: Converter };
  if (typeof jsonSchema?.[side] !== "function") {
    const fix = ADAPTERS[vendor] ?? "use a version or an adapter of the library that has it";
    throw refuse(`this ${vendor} schema does not implement Standard JSON Schema; ${fix}`);
  }
  try {
    const options = withWireTypes(vendor, side, libraryOptions);
    return withoutBigints(jsonSchema[side]({ target: "draft-2020-12", libraryOptions: options }));
  } catch (cause) {
    const reason = (cause instanceof Error ? cause.message : String(cause)).replace(/\.$/, "");
    const fix = vendor in LENIENT ? `, or set libraryOptions to ${LENIENT[vendor]}` : "";
    throw refuse(`${reason}; use a schema whose ${side} is plain JSON${fix}`, { cause });
  }
}

// Only these keywords hold schemas. A "$ref" in a default, an example or a property's name is data.
const MAPS = new Set("properties patternProperties dependentSchemas $defs definitions".split(" "));
const NESTED = new Set(
  ("items prefixItems contains additionalProperties propertyNames unevaluatedItems " +
    "unevaluatedProperties allOf anyOf oneOf not if then else contentSchema").split(" "),
);

function mapValues(object: JsonSchema, change: (value: unknown, key: string) => unknown) {
  return Object.fromEntries(
    Object.entries(object).map(([key, value]) => {
      return [key, change(value, key)];
    }),
  );
}

/** A copy of a schema, or of a list of schemas, in which each `$ref` has gone through `change`. */
export function mapRefs(schema: unknown, change: (ref: string) => string): unknown {
  if (Array.isArray(schema)) return schema.map((each) => mapRefs(each, change));
  if (!isObject(schema)) return schema;
  return mapValues(schema, (value, keyword) => {
    if (keyword === "$ref" && typeof value === "string") return change(value);
    // An $id would become the base of the references below it, which point into the document.
    if (keyword === "$id" || keyword === "$schema") return undefined;
    if (NESTED.has(keyword)) return mapRefs(value, change);
    if (!MAPS.has(keyword) || !isObject(value)) return value;
    return mapValues(value, (each) => mapRefs(each, change));
  });
}
