// RFC 8259 by recursive descent, in one pass. The nesting limit bounds the recursion.
import { Cursor, isDigit } from "./cursor.ts";
import { describe } from "./errors.ts";
import { MAX_DEPTH } from "./limits.ts";
import { readNumber } from "./number.ts";
import { readKey, readString } from "./string.ts";
import { decodeUtf8 } from "./utf8.ts";
import { type JsonValue, node } from "./value.ts";

const QUOTE = 0x22, COMMA = 0x2c, MINUS = 0x2d, COLON = 0x3a, LOWER_E = 0x65;
const OPEN_LIST = 0x5b, CLOSE_LIST = 0x5d, OPEN_OBJECT = 0x7b, CLOSE_OBJECT = 0x7d;
const NULL = wordOf("null"), TRUE = wordOf("true"), FALS = wordOf("fals");

function wordOf(letters: string): number {
  return new DataView(new TextEncoder().encode(letters).buffer).getInt32(0, true);
}

/**
 * Decodes one JSON document, strictly by RFC 8259. Bytes must be UTF-8. A leading byte order mark
 * is skipped.
 *
 * @throws {JsonSyntaxError} With the line, the column and what was expected there.
 */
export function decodeJson(input: string | Uint8Array): JsonValue {
  if (typeof input === "string") return Cursor.over(input, null, readDocument);
  if (input instanceof Uint8Array) return Cursor.over(decodeUtf8(input), input, readDocument);
  throw new TypeError(`Cannot decode JSON from ${describe(input)}: pass a string or a Uint8Array`);
}

function readDocument(cursor: Cursor): JsonValue {
  const value = readValue(cursor, 0);
  cursor.peek();
  if (cursor.at < cursor.length) throw cursor.expected("the end of the input");
  return value;
}

function readValue(cursor: Cursor, depth: number): JsonValue {
  const byte = cursor.peek();
  if (byte === QUOTE) return node("string", readString(cursor));
  if (byte === MINUS || isDigit(byte)) return readNumber(cursor);
  if (byte === OPEN_OBJECT) return readObject(cursor, depth + 1);
  if (byte === OPEN_LIST) return readList(cursor, depth + 1);
  return readName(cursor);
}

function readName(cursor: Cursor): JsonValue {
  const word = cursor.words.getInt32(cursor.at, true);
  const isFalse = word === FALS && cursor.bytes[cursor.at + 4] === LOWER_E;
  if (word !== NULL && word !== TRUE && !isFalse) throw cursor.expected("a value");
  cursor.at += isFalse ? 5 : 4;
  return word === NULL ? node("null", null) : node("bool", !isFalse);
}

/** Takes an opening bracket, and tells whether a member follows. */
function open(cursor: Cursor, depth: number, close: number): boolean {
  if (depth > MAX_DEPTH) throw cursor.expected(`at most ${MAX_DEPTH} levels of nesting`);
  cursor.at++;
  if (cursor.peek() !== close) return true;
  cursor.at++;
  return false;
}

/** Takes what comes after a member, and tells whether another follows. */
function more(cursor: Cursor, close: number): boolean {
  const byte = cursor.peek();
  if (byte !== COMMA && byte !== close) {
    throw cursor.expected(`"," or "${String.fromCharCode(close)}"`);
  }
  cursor.at++;
  return byte === COMMA;
}

// The first push reserves 17 slots, so short arrays are made whole: on a document of pairs, that
// spares the collector most of its work.
function readList(cursor: Cursor, depth: number): JsonValue {
  if (!open(cursor, depth, CLOSE_LIST)) return node("list", arrayOf());
  const first = readValue(cursor, depth);
  if (!more(cursor, CLOSE_LIST)) return node("list", arrayOf(first));
  const items: JsonValue[] = arrayOf(first, readValue(cursor, depth));
  while (more(cursor, CLOSE_LIST)) items.push(readValue(cursor, depth));
  return node("list", items);
}

function readObject(cursor: Cursor, depth: number): JsonValue {
  if (!open(cursor, depth, CLOSE_OBJECT)) return node("object", arrayOf());
  const first = readField(cursor, depth);
  if (!more(cursor, CLOSE_OBJECT)) return node("object", arrayOf(first));
  const second = readField(cursor, depth);
  if (!more(cursor, CLOSE_OBJECT)) return node("object", arrayOf(first, second));
  const fields: [string, JsonValue][] = arrayOf(first, second, readField(cursor, depth));
  while (more(cursor, CLOSE_OBJECT)) fields.push(readField(cursor, depth));
  return node("object", fields);
}

function readField(cursor: Cursor, depth: number): [string, JsonValue] {
  if (cursor.peek() !== QUOTE) throw cursor.expected("a key in double quotes");
  const key = readKey(cursor);
  if (cursor.peek() !== COLON) throw cursor.expected('":"');
  cursor.at++;
  return arrayOf(key, readValue(cursor, depth));
}

/**
 * In place of an array literal. After a large document, V8 may decide that a literal's arrays live
 * long and belong in its old generation, which makes all later decoding four times as slow.
 */
function arrayOf<T extends unknown[]>(...items: T): T {
  return items;
}
