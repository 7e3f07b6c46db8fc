// The one class behind every JsonValue, and its accessors. One class means one object shape, so
// code that switches on `kind` stays monomorphic. A value does not know its place in the document:
// a mismatch collects its path on the way out, and reading that succeeds pays nothing for it.
import { describe, JsonShapeError } from "./errors.ts";
import type { FromJson, JsonAccessors, JsonValue } from "./value.ts";

export const MAX_DEPTH = 512;
export const MAX_UINT = 2n ** 64n - 1n;
export const MAX_INT = 2n ** 63n - 1n;
export const MIN_INT = -(2n ** 63n);

type Kind = JsonValue["kind"];
type Reader<T> = FromJson<T> | ((json: JsonValue) => T);
type Arguments<T> = [reader: Reader<T>] | [key: string, reader: Reader<T>];

const SAFE_INTEGER = `an integer from ${Number.MIN_SAFE_INTEGER} to ${Number.MAX_SAFE_INTEGER}`;

// The class has its public name so that `console.log` and stack traces show that.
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

const FOUND: Record<Kind, string> = {
  null: "null",
  bool: "a boolean",
  string: "a string",
  char: "a string",
  uint: "a number",
  int: "a number",
  float: "a number",
  list: "a list",
  object: "an object",
};

function mismatch(wanted: string, json: JsonValue | null, key?: string): JsonShapeError {
  const found = json === null ? "but the field is missing" : `found ${FOUND[json.kind]}`;
  return new JsonShapeError(`expected ${wanted}, ${found}`, key === undefined ? [] : [key]);
}

function inexact(wanted: string, value: number | bigint, key?: string): JsonShapeError {
  return new JsonShapeError(`expected ${wanted}, found ${value}`, key === undefined ? [] : [key]);
}
