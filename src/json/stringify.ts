// Any data to JSON text. A quick walk proves that JSON.stringify would get the data right, and then
// leaves the work to it. Other data goes through a writer that follows the same rules (ECMA-262,
// SerializeJSONProperty), adds ours, and knows its place for the sake of errors.
import { encodeJson } from "./encode.ts";
import { describe, formatPath } from "./errors.ts";
import { isJsonValue } from "./value.ts";

type Convertible = { intoJson?: unknown; toJSON?: unknown };
type Data = Convertible & Record<string, unknown>;

/** Past this depth the quick walk suspects a cycle. */
const QUICK_DEPTH = 64;

/**
 * Encodes a JsonValue, an IntoJson or plain data, nested in any mix. Plain data comes out as from
 * `JSON.stringify`, except that a bigint is written in full and that what it would silently lose
 * (NaN, a Map, a Promise) throws.
 */
export function stringify(data: unknown): string {
  const text = isOrdinary(data, 0) ? JSON.stringify(data) : new Writer().write(data, "");
  if (text !== undefined) return text;
  const what = typeof data === "object"
    ? "an object whose toJSON() returns nothing"
    : describe(data);
  throw new TypeError(`Cannot encode ${what} as JSON: pass data, or null for no value`);
}

function isOrdinary(value: unknown, depth: number): boolean {
  if (typeof value === "string") return true;
  if (typeof value === "number") return Number.isFinite(value);
  if (typeof value !== "object") return typeof value === "boolean" || value === undefined;
  if (value === null) return true;
  if (depth === QUICK_DEPTH) return false;
  return Array.isArray(value)
    ? isOrdinaryList(value, depth + 1)
    : isOrdinaryObject(value as Data, depth + 1);
}

function isOrdinaryList(items: unknown[] & Convertible, depth: number): boolean {
  if (items.intoJson !== undefined || items.toJSON !== undefined) return false;
  // Indexing arrays of mixed kinds makes V8 box every float in them, and `at` does not.
  for (let i = 0; i < items.length; i++) if (!isOrdinary(items.at(i), depth)) return false;
  return true;
}

function isOrdinaryObject(data: Data, depth: number): boolean {
  // A literal's own intoJson or toJSON is a function, which the loop below refuses.
  if (data.constructor !== Object) {
    if (isJsonValue(data) || data.intoJson !== undefined) return false;
    if (data.toJSON !== undefined) return data.toJSON === Date.prototype.toJSON;
    if (isBoxed(data) || fixForHidden(data) !== null) return false;
  }
  for (const key in data) if (!isOrdinary(data[key], depth)) return false;
  return true;
}

class Writer {
  readonly #path: (string | number)[] = [];
  readonly #ancestors: unknown[] = [];

  /** Gives undefined for what JSON leaves out: undefined, functions and symbols. */
  write(source: unknown, key: string | number): string | undefined {
    let value = source;
    if ((typeof source === "object" && source !== null) || typeof source === "function") {
      if (isJsonValue(source)) return encodeJson(source);
      const data = source as Data;
      if (typeof data.intoJson === "function") return this.#converted(data.intoJson());
      if (typeof data.toJSON === "function") value = data.toJSON(String(key));
    }
    if (typeof value !== "object" || value === null) return this.#primitive(value);
    if (isJsonValue(value)) return encodeJson(value);
    if (value !== source && typeof (value as Data).intoJson === "function") {
      return this.write(value, key);
    }

    // The source is what repeats in a cycle: toJSON may make a new object each time.
    if (this.#ancestors.includes(source)) {
      throw new TypeError(this.#refusal("a circular reference", "leave it out, or send an id"));
    }
    this.#ancestors.push(source);
    const text = Array.isArray(value) ? this.#list(value) : this.#object(value as Data);
    this.#ancestors.pop();
    return text;
  }

  #converted(json: unknown): string {
    if (isJsonValue(json)) return encodeJson(json);
    const fix = `it returned ${describe(json)}; build the result with a JsonValue constructor`;
    throw new TypeError(this.#refusal("the result of intoJson()", fix));
  }

  #primitive(value: unknown): string | undefined {
    if (typeof value === "string") return quote(value);
    if (typeof value === "number" && !Number.isFinite(value)) {
      throw new RangeError(this.#refusal(String(value), "send a finite number, a string or null"));
    }
    const omitted = value === undefined || typeof value === "function" || typeof value === "symbol";
    return omitted ? undefined : String(value);
  }

  #member(value: unknown, key: string | number): string | undefined {
    this.#path.push(key);
    const text = this.write(value, key);
    this.#path.pop();
    return text;
  }

  #list(items: unknown[]): string {
    let text = "[";
    for (let i = 0; i < items.length; i++) {
      if (i > 0) text += ",";
      text += this.#member(items[i], i) ?? "null";
    }
    return text + "]";
  }

  #object(data: Data): string | undefined {
    if (data.constructor !== Object) {
      if (isRawJson(data)) return JSON.stringify(data);
      if (isBoxed(data)) return this.#primitive(data.valueOf());
      const fix = fixForHidden(data);
      if (fix !== null) throw new TypeError(this.#refusal(nameOf(data), fix));
    }
    let text = "";
    for (const key of Object.keys(data)) {
      const member = this.#member(data[key], key);
      if (member !== undefined) text += (text === "" ? "" : ",") + quote(key) + ":" + member;
    }
    return "{" + text + "}";
  }

  #refusal(what: string, fix: string): string {
    const place = this.#path.length === 0 ? "" : ` at ${formatPath(this.#path)}`;
    return `Cannot encode ${what}${place} as JSON: ${fix}`;
  }
}

const isRawJson = (JSON as unknown as { isRawJSON(value: unknown): boolean }).isRawJSON;

function isBoxed(data: unknown): boolean {
  return data instanceof Number || data instanceof String || data instanceof Boolean ||
    data instanceof BigInt;
}

/** What to do about an object whose content JSON.stringify does not see; null for any other. */
function fixForHidden(data: object): string | null {
  if (typeof (data as Data).then === "function") return "await it first";
  if (data instanceof Map) return "convert it with Object.fromEntries(map) or [...map]";
  if (data instanceof Set) return "convert it with [...set]";
  const isTypedArray = ArrayBuffer.isView(data) && !(data instanceof DataView);
  if (isTypedArray || Object.keys(data).length > 0) return null;
  if (data instanceof Error) return "send its message";
  if (data instanceof Headers || data instanceof URLSearchParams || data instanceof FormData) {
    return "convert it with Object.fromEntries(…)";
  }
  if (Symbol.iterator in data) return "convert it with Array.from(…)";
  if (Symbol.asyncIterator in data) return "convert it with await Array.fromAsync(…)";
  // Built-ins with a tag of their own (RegExp, WeakMap, ArrayBuffer) keep their state out of sight.
  const tagged = Object.prototype.toString.call(data) !== "[object Object]";
  return tagged || data instanceof Response || data instanceof Request || data instanceof Blob
    ? "convert it to plain data first"
    : null;
}

function nameOf(data: object): string {
  const name = data.constructor?.name || Object.prototype.toString.call(data).slice(8, -1);
  return `${/^[AEIO]/.test(name) ? "an" : "a"} ${name}`;
}

// deno-lint-ignore no-control-regex
const NEEDS_ESCAPE = /["\\\x00-\x1f\ud800-\udfff]/;

function quote(text: string): string {
  return NEEDS_ESCAPE.test(text) ? JSON.stringify(text) : '"' + text + '"';
}
