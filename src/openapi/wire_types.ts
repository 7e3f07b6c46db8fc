// Types that JSON Schema lacks but that we send or read all the same: a bigint is an integer, a Date
// is its ISO text, and undefined is nothing. Each library is told so through its converter's options.
import type { JsonSchema, Side } from "./json_schema.ts";

// deno-lint-ignore no-explicit-any -- each library's definitions are read by duck typing
type Foreign = any;

const DATE_TIME = { type: "string", format: "date-time" };
const NOTHING = { not: {} };

/** No JSON value passes such a schema, so a response that has it has no content. */
export function isNothing(schema: unknown): boolean {
  return JSON.stringify((schema as JsonSchema | undefined)?.not) === "{}";
}

function zodInteger({ format, checks = [] }: Foreign): JsonSchema {
  const schema: JsonSchema = { type: "integer", format };
  if (format === "uint64") schema.minimum = 0;
  for (const { _zod: { def: { check, value, inclusive } } } of checks) {
    if (check === "greater_than") schema[inclusive ? "minimum" : "exclusiveMinimum"] = value;
    if (check === "less_than") schema[inclusive ? "maximum" : "exclusiveMaximum"] = value;
    if (check === "multiple_of") schema.multipleOf = value;
  }
  return schema;
}

function zodType(def: Foreign, side: Side): JsonSchema | undefined {
  switch (def.type) {
    case "bigint":
      return zodInteger(def);
    case "date":
      // No JSON is a Date, so only a schema that coerces takes one in.
      return side === "output" || def.coerce ? DATE_TIME : undefined;
    case "void":
    case "undefined":
      return NOTHING;
    case "literal": {
      const values = def.values.filter((value: unknown) => value !== undefined);
      return values.length === 0 ? NOTHING : { enum: values };
    }
    // It is asked about a default that holds a bigint.
    case "default":
    case "prefault":
      return side === "input" || def.type === "default" ? { default: def.defaultValue } : {};
  }
}

function valibotType({ type, literal }: Foreign, side: Side): JsonSchema | undefined {
  if (type === "bigint") return { type: "integer" };
  if (type === "literal" && typeof literal === "bigint") return { enum: [literal] };
  if (type === "date" && side === "output") return DATE_TIME;
  if (type === "void" || type === "undefined") return NOTHING;
}

const BOUNDS: Record<string, string> = {
  min_value: "minimum",
  max_value: "maximum",
  gt_value: "exclusiveMinimum",
  lt_value: "exclusiveMaximum",
  multiple_of: "multipleOf",
};

function valibotBound({ valibotAction: { type, requirement }, jsonSchema }: Foreign) {
  // JSON Schema has no bounds for a date-time.
  if (requirement instanceof Date) return jsonSchema;
  if (typeof requirement !== "bigint" || !(type in BOUNDS)) return undefined;
  return { ...jsonSchema, [BOUNDS[type]]: requirement };
}

/** The user's options for a library's converter, with ours added. Their own functions go first. */
export function withWireTypes(vendor: string, side: Side, given: Foreign = {}): object {
  if (vendor === "zod") {
    const own = given.unrepresentable;
    const unrepresentable = (site: Foreign) => {
      const theirs = typeof own === "function" ? own(site) : own;
      const ours = zodType(site.zodSchema._zod.def, side);
      return typeof theirs === "object" || ours === undefined ? theirs : withoutBigints(ours);
    };
    return { ...given, unrepresentable };
  }
  if (vendor === "valibot") {
    const overrideSchema = (site: Foreign) =>
      given.overrideSchema?.(site) ?? valibotType(site.valibotSchema, side);
    const overrideAction = (site: Foreign) => given.overrideAction?.(site) ?? valibotBound(site);
    return { ...given, overrideSchema, overrideAction };
  }
  return given;
}

/** A copy with numbers for bigints, which bounds and defaults may be. A document is plain data. */
export function withoutBigints(schema: JsonSchema): JsonSchema {
  const replace = (_key: string, value: unknown) =>
    typeof value === "bigint" ? Number(value) : value;
  return JSON.parse(JSON.stringify(schema, replace));
}
