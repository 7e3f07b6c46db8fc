// What type a schema asks for at each place. Standard Schema does not say, and a refusal does not
// always come: a `catch` swallows it, and a union blames the whole. So this reads the definitions of
// zod 4 and valibot, and the JSON Schema of others. What it cannot read is "unknown", and callers
// then go by the schema's refusal.
import type { Schema } from "./schema.ts";

type Key = string | number;

/** One of the forms that a schema accepts. */
export interface Form {
  /** As `typeof` names it, or "array", "null", "unknown", or a library's own word. */
  readonly type: string;
  /** The forms of a member, for an array or an object. */
  readonly member?: (key: Key) => readonly Form[];
}

// deno-lint-ignore no-explicit-any -- each library's definitions are read by duck typing
type Definition = any;

const NONE: readonly Form[] = [];
const ABSENT: Form = { type: "undefined" };
const UNKNOWN: Form = { type: "unknown" };
const ANY: Form = { type: "any" };

const known = new WeakMap<object, readonly Form[]>();

function cached(source: Definition, read: (source: Definition) => readonly Form[]) {
  if (source === null || (typeof source !== "object" && typeof source !== "function")) return NONE;
  let forms = known.get(source);
  if (forms === undefined) {
    // A lazy schema may come round to itself.
    known.set(source, NONE);
    known.set(source, forms = read(source));
  }
  return forms;
}

/** The forms that a schema accepts. */
export function formsOf(schema: Schema | undefined): readonly Form[] {
  return cached(schema, (source) => {
    if (source._zod?.def) return zodForms(source._zod);
    if (source["~standard"]?.vendor === "valibot" && source.kind) return valibotForms(source);
    return standardForms(source["~standard"]);
  });
}

/** The forms of the member `key` of a value that has one of `forms`. */
export function memberForms(forms: readonly Form[], key: Key): readonly Form[] {
  if (forms.length === 1) return forms[0].member?.(key) ?? NONE;
  return [...new Set(forms.flatMap((form) => form.member?.(key) ?? NONE))];
}

export function hasType(forms: readonly Form[], type: string): boolean {
  return forms.some((form) => form.type === type);
}

function list(items: Definition[], rest: Definition, read = formsOf): Form[] {
  const member = (key: Key) => typeof key === "number" ? read(items[key] ?? rest) : NONE;
  return [{ type: "array", member }];
}

function object(fields: Definition, rest: Definition, read = formsOf): Form[] {
  const member = (key: Key) =>
    typeof key === "string" ? read(Object.hasOwn(fields, key) ? fields[key] : rest) : NONE;
  return [{ type: "object", member }];
}

function literals(values: unknown[]): Form[] {
  const types = new Set(values.map((value) => value === null ? "null" : typeof value));
  return Array.from(types, (type) => ({ type }));
}

/** By https://zod.dev/packages/core, which documents `_zod.def` for tools. */
function zodForms(internals: Definition): readonly Form[] {
  const { def } = internals;
  switch (def.type) {
    case "object":
      return object(def.shape, def.catchall);
    case "record":
      return object({}, def.valueType);
    case "array":
      return list([], def.element);
    case "tuple":
      return list(def.items, def.rest);
    case "union":
      return def.options.flatMap(formsOf);
    case "intersection":
      return [def.left, def.right].flatMap(formsOf);
    case "optional":
    case "default":
    case "prefault":
      return [ABSENT, ...formsOf(def.innerType)];
    case "pipe":
      return formsOf(def.in);
    case "lazy":
      return formsOf(internals.innerType);
    case "literal":
      return literals(def.values);
    case "void":
      return [ABSENT];
    case "unknown":
      return [ANY];
    case "transform":
    case "custom":
      return [UNKNOWN];
    default:
      return def.innerType ? formsOf(def.innerType) : [{ type: def.type }];
  }
}

function valibotForms(schema: Definition): readonly Form[] {
  const { type, entries, items, item, rest, options, wrapped } = schema;
  if (entries) return object(entries, rest);
  if (type === "record") return object({}, schema.value);
  if (items || item) return list(items ?? [], item ?? rest);
  if (type === "literal") return literals([schema.literal]);
  if (type === "picklist" || type === "enum") return literals(options);
  if (options) return options.flatMap(formsOf);
  if (/^(?:optional|nullish|undefinedable|void)$/.test(type)) return [ABSENT, ...formsOf(wrapped)];
  if (wrapped) return formsOf(wrapped);
  if (type === "unknown") return [ANY];
  // A lazy schema is a function of its input.
  return type === "lazy" || type === "custom" ? [UNKNOWN] : [{ type }];
}

/** By https://standardschema.dev/json-schema. JSON Schema cannot say that the whole may be absent. */
function standardForms(standard: Definition): readonly Form[] {
  const options = { target: "draft-2020-12", libraryOptions: { errorMode: "ignore" } };
  try {
    return [ABSENT, ...jsonSchemaForms(standard.jsonSchema.input(options))];
  } catch {
    return [UNKNOWN];
  }
}

function jsonSchemaForms(schema: Definition): readonly Form[] {
  return cached(schema, ({ type, properties, prefixItems, items, ...others }) => {
    const members = others.anyOf ?? others.oneOf ?? others.allOf;
    if (members) return members.flatMap(jsonSchemaForms);
    if (type === "array") return list(prefixItems ?? [], items, jsonSchemaForms);
    if (type === "object") {
      return object(properties ?? {}, others.additionalProperties, jsonSchemaForms);
    }
    // An "integer" may be a number or a bigint.
    return typeof type === "string" && type !== "integer" ? [{ type }] : [UNKNOWN];
  });
}
