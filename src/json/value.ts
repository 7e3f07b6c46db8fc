// A JSON value: its type, the one class behind it, and constructors that let no invalid value exist.
// A value does not know its place in the document: a mismatch collects its path on the way out, and
// reading that succeeds pays nothing for it.
import { describe, inexact, JsonShapeError, mismatch, refusal } from "./errors.ts";
import { MAX_INT, MAX_UINT, MIN_INT } from "./limits.ts";

/** A type that can turn itself into JSON. */
export interface IntoJson {
  /** The JSON form of this object. */
  intoJson(): JsonValue;
}

/** Something that can build a `T` from JSON. A class with a static `fromJson` fits. */
export interface FromJson<T> {
  /** Builds a `T`, or throws a `JsonShapeError`. */
  fromJson(json: JsonValue): T;
}

/**
 * The methods of every {@linkcode JsonValue}. Given a key, each reads that field of an object (the
 * last, if the key is repeated); without one it reads the value itself. A mismatch throws a
 * `JsonShapeError` that names its place.
 */
export interface JsonAccessors {
  /** Reads a string. */
  string(key?: string): string;
  /** Reads `true` or `false`. */
  boolean(key?: string): boolean;
  /** Reads any number, as the nearest `number`. */
  number(key?: string): number;
  /** Reads a whole number that a `number` holds safely. `3.0` counts as one. */
  integer(key?: string): number;
  /** Reads a whole number of up to 64 bits, exactly. */
  bigint(key?: string): bigint;
  /** Reads this value with a class or a function. */
  read<T>(reader: FromJson<T> | ((json: JsonValue) => T)): T;
  /** Reads a field with a class or a function. */
  read<T>(key: string, reader: FromJson<T> | ((json: JsonValue) => T)): T;
  /** Like `read`, but JSON's `null` gives `null`. */
  optional<T>(reader: FromJson<T> | ((json: JsonValue) => T)): T | null;
  /** Like `read`, but a field that is absent or `null` gives `null`. */
  optional<T>(key: string, reader: FromJson<T> | ((json: JsonValue) => T)): T | null;
  /** Reads each item of this list. */
  list<T>(reader: FromJson<T> | ((json: JsonValue) => T)): T[];
  /** Reads each item of a field that is a list. */
  list<T>(key: string, reader: FromJson<T> | ((json: JsonValue) => T)): T[];
  /** Reads each value of this object, whatever its keys. */
  map<T>(reader: FromJson<T> | ((json: JsonValue) => T)): Map<string, T>;
  /** Reads each value of a field that is an object, whatever its keys. */
  map<T>(key: string, reader: FromJson<T> | ((json: JsonValue) => T)): Map<string, T>;
}

/**
 * A JSON value, which narrows on `kind`. Integers are exact to 64 bits, and an object keeps its
 * order and its repeated keys.
 */
export type JsonValue =
  & JsonAccessors
  & (
    | { readonly kind: "null"; readonly value: null }
    | { readonly kind: "bool"; readonly value: boolean }
    | { readonly kind: "string"; readonly value: string }
    | { readonly kind: "char"; readonly value: string }
    | { readonly kind: "uint"; readonly value: bigint }
    | { readonly kind: "int"; readonly value: bigint }
    | { readonly kind: "float"; readonly value: number }
    | { readonly kind: "list"; readonly value: JsonValue[] }
    | { readonly kind: "object"; readonly value: [string, JsonValue][] }
  );

type Kind = JsonValue["kind"];
type Reader<T> = FromJson<T> | ((json: JsonValue) => T);
type Arguments<T> = [reader: Reader<T>] | [key: string, reader: Reader<T>];

const SAFE_INTEGER = `an integer from ${Number.MIN_SAFE_INTEGER} to ${Number.MAX_SAFE_INTEGER}`;

// One class means one object shape, so code that switches on `kind` stays monomorphic. It has the
// public name so that `console.log` and stack traces show that.
const Node = class JsonValue implements JsonAccessors {
  declare readonly kind: Kind;
  declare readonly value: unknown;

  constructor(kind: Kind, value: unknown) {
    this.kind = kind;
    this.value = value;
  }

  string(key?: string): string {
    const json = select(this, key);
    if (json?.kind === "string" || json?.kind === "char") return json.value;
    throw mismatch("a string", json, key);
  }

  boolean(key?: string): boolean {
    const json = select(this, key);
    if (json?.kind === "bool") return json.value;
    throw mismatch("a boolean", json, key);
  }

  number(key?: string): number {
    const json = select(this, key);
    if (isNumber(json)) return Number(json.value);
    throw mismatch("a number", json, key);
  }

  integer(key?: string): number {
    const json = select(this, key);
    if (!isNumber(json)) throw mismatch("an integer", json, key);
    const number = Number(json.value);
    // Adding zero turns -0 into 0.
    if (Number.isSafeInteger(number)) return number + 0;
    throw inexact(Number.isInteger(number) ? SAFE_INTEGER : "an integer", json.value, key);
  }

  bigint(key?: string): bigint {
    const json = select(this, key);
    if (!isNumber(json)) throw mismatch("an integer", json, key);
    if (json.kind !== "float" || Number.isSafeInteger(json.value)) return BigInt(json.value);
    // A larger float may have been rounded already.
    const wanted = Number.isInteger(json.value) ? "a 64-bit integer in plain digits" : "an integer";
    throw inexact(wanted, json.value, key);
  }

  read<T>(...args: Arguments<T>): T {
    const [key, reader] = split(args);
    const json = select(this, key);
    if (json === null) throw mismatch("a value", json, key);
    return readAt(json, reader, key);
  }

  optional<T>(...args: Arguments<T>): T | null {
    const [key, reader] = split(args);
    const json = select(this, key);
    return json === null || json.kind === "null" ? null : readAt(json, reader, key);
  }

  list<T>(...args: Arguments<T>): T[] {
    const [key, reader] = split(args);
    const json = select(this, key);
    if (json?.kind !== "list") throw mismatch("a list", json, key);
    return json.value.map((item, index) => readAt(item, reader, key, index));
  }

  map<T>(...args: Arguments<T>): Map<string, T> {
    const [key, reader] = split(args);
    const json = select(this, key);
    if (json?.kind !== "object") throw mismatch("an object", json, key);
    const map = new Map<string, T>();
    for (const [name, item] of new Map(json.value)) map.set(name, readAt(item, reader, key, name));
    return map;
  }
};

/** Makes a JsonValue without checking that the value fits the kind. */
export function node<K extends Kind>(
  kind: K,
  value: Extract<JsonValue, { kind: K }>["value"],
): Extract<JsonValue, { kind: K }> {
  return new Node(kind, value) as unknown as Extract<JsonValue, { kind: K }>;
}

/** Tells a JsonValue from data that only looks like one. */
export function isJsonValue(value: unknown): value is JsonValue {
  return value instanceof Node;
}

/** The value itself without a key; else its last field of that name, or null. */
function select(self: JsonAccessors, key: string | undefined): JsonValue | null {
  const json = self as JsonValue;
  if (key === undefined) return json;
  if (typeof key !== "string") {
    throw new TypeError(`Cannot read a JSON field: the key must be a string, not ${describe(key)}`);
  }
  if (json.kind !== "object") throw mismatch("an object", json);
  const fields = json.value;
  for (let i = fields.length - 1; i >= 0; i--) if (fields[i][0] === key) return fields[i][1];
  return null;
}

function split<T>(args: Arguments<T>): [string | undefined, Reader<T>] {
  const [key, reader] = args.length === 1 ? [undefined, args[0]] : args;
  const hasFromJson = typeof (reader as FromJson<T> | undefined)?.fromJson === "function";
  if (hasFromJson || typeof reader === "function") return [key, reader];
  throw new TypeError(
    `Cannot read JSON with ${describe(reader)}: pass a class with a static fromJson, or a ` +
      "function such as (json) => json.string()",
  );
}

function readAt<T>(json: JsonValue, reader: Reader<T>, key?: string, item?: string | number): T {
  try {
    return "fromJson" in reader ? reader.fromJson(json) : reader(json);
  } catch (error) {
    if (!(error instanceof JsonShapeError)) throw error;
    const steps = [key, item].filter((step) => step !== undefined);
    if (steps.length === 0) throw error;
    // A new error, since the reader may throw the same one again for another place.
    const options = "cause" in error ? { cause: error.cause } : undefined;
    throw new JsonShapeError(error.reason, [...steps, ...error.path], options);
  }
}

function isNumber(json: JsonValue | null): json is JsonValue & { kind: "uint" | "int" | "float" } {
  return json?.kind === "uint" || json?.kind === "int" || json?.kind === "float";
}

/**
 * A constructor for each kind of value. Each throws on input that its kind cannot hold.
 *
 * ```ts
 * import { JsonValue } from "@amoeba/amoeba/json";
 *
 * const user = JsonValue.object({ id: JsonValue.uint(1n), name: JsonValue.string("Ada") });
 * ```
 */
export const JsonValue: {
  /** JSON's `null`. */
  null(): JsonValue & { kind: "null" };
  /** `true` or `false`. */
  bool(value: boolean): JsonValue & { kind: "bool" };
  /** A string. */
  string(value: string): JsonValue & { kind: "string" };
  /** One code point, which encodes as a string. */
  char(value: string): JsonValue & { kind: "char" };
  /** An integer from 0 to 2^64-1. A `number` must be a safe integer. */
  uint(value: bigint | number): JsonValue & { kind: "uint" };
  /** An integer from -2^63 to 2^63-1. A `number` must be a safe integer. */
  int(value: bigint | number): JsonValue & { kind: "int" };
  /** A finite number. */
  float(value: number): JsonValue & { kind: "float" };
  /** A list of the given items. */
  list(items: Iterable<JsonValue | IntoJson>): JsonValue & { kind: "list" };
  /** An object, from `[key, value]` pairs (a `Map` too) or from a record. */
  object(
    fields:
      | Iterable<readonly [string, JsonValue | IntoJson]>
      | Readonly<Record<string, JsonValue | IntoJson>>,
  ): JsonValue & { kind: "object" };
} = {
  null: () => node("null", null),

  bool(value) {
    if (typeof value !== "boolean") throw new TypeError(refusal("bool", value, "a boolean"));
    return node("bool", value);
  },

  string(value) {
    if (typeof value !== "string") throw new TypeError(refusal("string", value, "a string"));
    return node("string", value);
  },

  char(value) {
    if (typeof value !== "string") throw new TypeError(refusal("char", value, "a string"));
    if (!/^.$/su.test(value)) throw new RangeError(refusal("char", value, "one code point"));
    return node("char", value);
  },

  uint: (value) => node("uint", toInteger("uint", value, 0n, MAX_UINT)),

  int: (value) => node("int", toInteger("int", value, MIN_INT, MAX_INT)),

  float(value) {
    if (typeof value !== "number") throw new TypeError(refusal("float", value, "a number"));
    if (!Number.isFinite(value)) throw new RangeError(refusal("float", value, "a finite number"));
    return node("float", value);
  },

  list(items) {
    if (!isIterable(items)) throw new TypeError(refusal("list", items, "an array or an iterable"));
    const list: JsonValue[] = [];
    for (const item of items) list.push(toMember("list", list.length, item));
    return node("list", list);
  },

  object(fields) {
    if (!isIterable(fields) && Object.prototype.toString.call(fields) !== "[object Object]") {
      throw new TypeError(refusal("object", fields, "a record or [key, value] pairs"));
    }
    const pairs: [string, JsonValue][] = [];
    for (const pair of isIterable(fields) ? fields : Object.entries(fields)) {
      if (!Array.isArray(pair) || pair.length !== 2 || typeof pair[0] !== "string") {
        throw new TypeError(
          `Cannot make a JSON object: entry ${pairs.length} must be a [string, JsonValue] pair`,
        );
      }
      pairs.push([pair[0], toMember("object", pair[0], pair[1])]);
    }
    return node("object", pairs);
  },
};

function isIterable(value: unknown): value is Iterable<unknown> {
  return typeof value === "object" && value !== null && Symbol.iterator in value;
}

function toInteger(kind: string, value: bigint | number, min: bigint, max: bigint): bigint {
  if (typeof value !== "bigint" && !Number.isSafeInteger(value)) {
    const message = refusal(kind, value, "a bigint or a safe integer");
    throw typeof value === "number" ? new RangeError(message) : new TypeError(message);
  }
  const integer = BigInt(value);
  if (integer >= min && integer <= max) return integer;
  throw new RangeError(refusal(kind, value, `an integer from ${min} to ${max}`));
}

function toMember(kind: string, key: string | number, member: unknown): JsonValue {
  if (isJsonValue(member)) return member;
  const converts = typeof (member as IntoJson | null)?.intoJson === "function";
  const json = converts ? (member as IntoJson).intoJson() : member;
  if (isJsonValue(json)) return json;
  const place = `${kind === "list" ? "item" : "field"} ${describe(key)}`;
  throw new TypeError(
    `Cannot make a JSON ${kind}: ${converts ? `intoJson() of ${place} returned` : `${place} is`} ` +
      `${describe(json)}; build it with a JsonValue constructor`,
  );
}
