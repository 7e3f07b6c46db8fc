// JSON text to plain data. JSON.parse does the work, and a walk over its result looks for what it
// may have got wrong. Only then, or for the sake of a good error, does our own decoder run.
import { decodeJson } from "./decode.ts";
import { MAX_DEPTH } from "./limits.ts";
import type { JsonValue } from "./value.ts";

const SPACE = 0x20;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;

const LONG_TEXT = 256 * 1024;
const OPENING_LENGTH = 4096;

/**
 * Parses JSON text into plain data, where a 64-bit integer literal outside the safe range of a
 * `number` is a bigint. Accepts what `decodeJson` accepts, and throws what it throws.
 */
export function parsePlain(text: string): unknown {
  if (text.length > LONG_TEXT && opensTooDeep(text)) return toPlain(decodeJson(text));
  let data: unknown;
  try {
    data = JSON.parse(text);
  } catch {
    return toPlain(decodeJson(text));
  }
  // With fewer fields than keys, a repeated key has hidden a value from the walk.
  return countInList([data], 0) === countKeys(text) ? data : toPlain(decodeJson(text));
}

/** JSON.parse would spend seconds on millions of levels, which our decoder refuses at once. */
function opensTooDeep(text: string): boolean {
  // No regular expression: its latest match would keep the whole text alive.
  let depth = 0, inString = false;
  for (let i = 0; i < OPENING_LENGTH && depth <= MAX_DEPTH; i++) {
    const mark = text[i];
    if (mark === '"') inString = !inString;
    else if (inString) i += mark === "\\" ? 1 : 0;
    else if (mark === "[" || mark === "{") depth++;
    else if (mark === "]" || mark === "}") depth--;
  }
  return depth > MAX_DEPTH;
}

/** The number of fields at all levels; NaN if the data is too deep or has an unsafe number. */
function countFields(data: object, depth: number): number {
  if (depth > MAX_DEPTH) return NaN;
  if (!Array.isArray(data)) return countInObject(data, depth);
  // This function is small enough to be inlined, so a list of numbers costs no call. V8 would box
  // every float if it were passed to one, or read by index and not with `at`.
  for (let i = 0; i < data.length; i++) {
    const item = data.at(i);
    if (typeof item !== "number" || isUnsafe(item)) return countInList(data, depth);
  }
  return 0;
}

function countInList(items: unknown[], depth: number): number {
  let count = 0;
  for (let i = 0; i < items.length; i++) {
    const item = items.at(i);
    if (typeof item === "number" && isUnsafe(item)) return NaN;
    if (typeof item === "object" && item !== null) count += countFields(item, depth + 1);
  }
  return count;
}

function countInObject(data: object, depth: number): number {
  let count = 0;
  for (const key in data) {
    const item: unknown = data[key as keyof object];
    if (typeof item === "number" && isUnsafe(item)) return NaN;
    if (typeof item === "object" && item !== null) count += countFields(item, depth + 1);
    count++;
  }
  return count;
}

function isUnsafe(number: number): boolean {
  return Math.abs(number) > Number.MAX_SAFE_INTEGER;
}

/**
 * The number of colons after an unescaped quote, in well-formed text. That is its number of keys,
 * or more where a string starts with a colon.
 */
function countKeys(text: string): number {
  let count = 0;
  for (let colon = text.indexOf(":"); colon !== -1; colon = text.indexOf(":", colon + 1)) {
    const usual = text.charCodeAt(colon - 1) === QUOTE && text.charCodeAt(colon - 2) !== BACKSLASH;
    if (usual || followsQuote(text, colon)) count++;
  }
  return count;
}

function followsQuote(text: string, colon: number): boolean {
  let quote = colon - 1;
  while (text.charCodeAt(quote) <= SPACE) quote--;
  if (text.charCodeAt(quote) !== QUOTE) return false;
  let start = quote;
  while (text.charCodeAt(start - 1) === BACKSLASH) start--;
  return (quote - start) % 2 === 0;
}

function toPlain(json: JsonValue): unknown {
  switch (json.kind) {
    case "uint":
    case "int": {
      const number = Number(json.value);
      return Number.isSafeInteger(number) ? number : json.value;
    }
    case "list":
      return json.value.map(toPlain);
    case "object":
      // Unlike assignment, fromEntries makes `__proto__` an own property.
      return Object.fromEntries(json.value.map(([key, value]) => [key, toPlain(value)]));
    default:
      return json.value;
  }
}
