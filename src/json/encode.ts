// JsonValue to compact text, by way of UTF-8 in a buffer: on large documents, joining strings spends
// most of its time collecting and flattening the pieces. A float is first written as a gap, since
// V8 formats an array of them in half the time that it takes over each alone.
import { describe } from "./errors.ts";
import { MAX_DEPTH } from "./limits.ts";
import { isJsonValue, type JsonValue } from "./value.ts";

/** No JSON text has this byte. */
const GAP = 0x00;
const SPACE = 0x20;
const QUOTE = 0x22;
const COMMA = 0x2c;
const MINUS = 0x2d;
const ZERO = 0x30;
const COLON = 0x3a;
const OPEN_LIST = 0x5b;
const BACKSLASH = 0x5c;
const CLOSE_LIST = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;
const LAST_ASCII = 0x7f;

/** Past this length, two native calls copy a string sooner than a loop does. */
const SHORT_STRING = 128;
const BUFFER_SIZE = 16 * 1024;
const MAX_GAPS = 512;
/** The longest float, such as -0.0000012345678901234567, and a comma. */
const FLOAT_SIZE = 26;

const utf8Encoder = new TextEncoder();
const utf8Decoder = new TextDecoder();

// Encoding is synchronous and calls no code of the user's, so this state serves every call.
const bytes = new Uint8Array(BUFFER_SIZE);
/** With room for a bracket, and to read a whole word at the last comma. */
const formatted = new Uint8Array(MAX_GAPS * FLOAT_SIZE + 4);
const filled = new Uint8Array(bytes.length + formatted.length);
const formattedWords = new DataView(formatted.buffer);
const filledWords = new DataView(filled.buffer);
const wide = new DataView(new ArrayBuffer(8));
/** It starts full of floats, so that V8 keeps them unboxed. */
const floats = Array.from({ length: MAX_GAPS }, () => 0.5);
let gaps = 0;
let flushed = "";

/**
 * Encodes a value without white space. A float keeps a fraction or an exponent (`1.0`), so that it
 * decodes as a float again.
 *
 * @throws {RangeError} If the value is nested more than 512 deep, which `decodeJson` would refuse.
 */
export function encodeJson(value: JsonValue): string {
  try {
    flush(putValue(0, value, 0));
    return flushed;
  } finally {
    flushed = "";
    gaps = 0;
  }
}

// Each `put` function writes at an offset of the buffer, and returns the offset to go on at.

function putValue(at: number, json: JsonValue, depth: number): number {
  if (!isJsonValue(json)) {
    throw new TypeError(
      `Cannot encode ${describe(json)} as JSON: build it with a JsonValue constructor`,
    );
  }
  switch (json.kind) {
    case "string":
    case "char":
      return putString(at, json.value);
    case "uint":
    case "int":
      return putInteger(at, json.value);
    case "float":
      return putFloat(at, json.value);
    case "list":
      return putList(at, json.value, deeper(depth));
    case "object":
      return putObject(at, json.value, deeper(depth));
    default:
      return putAscii(at, `${json.value}`);
  }
}

function deeper(depth: number): number {
  if (depth < MAX_DEPTH) return depth + 1;
  throw new RangeError(
    `Cannot encode JSON: the value is nested more than ${MAX_DEPTH} deep, or contains itself`,
  );
}

function putList(at: number, items: JsonValue[], depth: number): number {
  at = putByte(at, OPEN_LIST);
  for (let i = 0; i < items.length; i++) {
    if (i > 0) at = putByte(at, COMMA);
    at = putValue(at, items[i], depth);
  }
  return putByte(at, CLOSE_LIST);
}

function putObject(at: number, fields: [string, JsonValue][], depth: number): number {
  at = putByte(at, OPEN_OBJECT);
  for (let i = 0; i < fields.length; i++) {
    if (i > 0) at = putByte(at, COMMA);
    at = putByte(putString(at, fields[i][0]), COLON);
    at = putValue(at, fields[i][1], depth);
  }
  return putByte(at, CLOSE_OBJECT);
}

function putInteger(at: number, value: bigint): number {
  // Formatting a bigint, and even `Number(value)`, is a slow call into the runtime.
  wide.setBigInt64(0, value);
  const number = wide.getInt32(4);
  if (number < 0 || wide.getInt32(0) !== 0) return putAscii(at, `${value}`);
  let digits = 1;
  for (let limit = 10; limit <= number; limit *= 10) digits++;
  at = reserve(at, digits);
  for (let i = at + digits - 1, rest = number; i >= at; i--) {
    const next = (rest / 10) | 0;
    bytes[i] = ZERO + rest - next * 10;
    rest = next;
  }
  return at + digits;
}

function putFloat(at: number, value: number): number {
  if (Object.is(value, -0)) at = putByte(at, MINUS);
  at = putByte(gaps < MAX_GAPS ? at : flush(at), GAP);
  floats[gaps++] = value;
  // From 1e21 on, JavaScript writes an exponent.
  return Number.isInteger(value) && Math.abs(value) < 1e21 ? putAscii(at, ".0") : at;
}

function putString(at: number, text: string): number {
  if (text.length > SHORT_STRING) return putText(at, JSON.stringify(text));
  at = reserve(at, text.length + 2);
  let end = at;
  bytes[end++] = QUOTE;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code < SPACE || code > LAST_ASCII || code === QUOTE || code === BACKSLASH) {
      return putText(at, JSON.stringify(text));
    }
    bytes[end++] = code;
  }
  bytes[end++] = QUOTE;
  return end;
}

function putText(at: number, text: string): number {
  // One UTF-16 unit takes up to three bytes.
  const size = text.length * 3;
  at = reserve(at, size);
  if (size <= BUFFER_SIZE) return at + utf8Encoder.encodeInto(text, bytes.subarray(at)).written;
  flushed += text;
  return at;
}

function putAscii(at: number, text: string): number {
  at = reserve(at, text.length);
  for (let i = 0; i < text.length; i++) bytes[at++] = text.charCodeAt(i);
  return at;
}

function putByte(at: number, byte: number): number {
  if (at === BUFFER_SIZE) at = flush(at);
  bytes[at] = byte;
  return at + 1;
}

/** Empties the buffer unless `size` more bytes fit, and gives the offset to write them at. */
function reserve(at: number, size: number): number {
  return at + size <= BUFFER_SIZE ? at : flush(at);
}

function flush(end: number): number {
  flushed += utf8Decoder.decode(gaps === 0 ? bytes.subarray(0, end) : fillGaps(end));
  return 0;
}

/** Whether four ASCII bytes include a comma. */
function hasComma(word: number): boolean {
  return (((word ^ 0x2c2c2c2c) - 0x01010101) & 0x80808080) !== 0;
}

function fillGaps(end: number): Uint8Array {
  const { written } = utf8Encoder.encodeInto(JSON.stringify(floats.slice(0, gaps)), formatted);
  gaps = 0;
  // Now each float ends in a comma, and the first starts after the bracket.
  formatted[written - 1] = COMMA;
  let from = 1;
  let to = 0;
  for (let at = 0; at < end; at++) {
    if (bytes[at] !== GAP) filled[to++] = bytes[at];
    else {
      for (; !hasComma(formattedWords.getInt32(from, true)); from += 4, to += 4) {
        filledWords.setInt32(to, formattedWords.getInt32(from, true), true);
      }
      for (let byte; (byte = formatted[from++]) !== COMMA;) filled[to++] = byte;
    }
  }
  return filled.subarray(0, to);
}
