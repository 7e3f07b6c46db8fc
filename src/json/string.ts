// Strings and keys (RFC 8259 §7).
import { type Cursor, excessOf, firstByteSet, isDigit } from "./cursor.ts";

const QUOTE = 0x22, BACKSLASH = 0x5c, LOWER_U = 0x75, LAST_ASCII = 0x7f;
const ESCAPE_LETTERS = new Set(new TextEncoder().encode('"\\/bfnrt'));

/** From this length V8 makes a slice a view, which would keep the whole document in memory. */
const VIEW_LENGTH = 13;

const KEY_SLOTS = 256;
const KEY_SIZE = 64;
/** 2^32 over the golden ratio, which mixes every byte of a word into the top one. */
const MIXER = 0x9e3779b1;
const recentKeys: string[] = new Array(KEY_SLOTS).fill("");
/** Each recent key's bytes, with its closing quote. */
const recentBytes = new Uint8Array(KEY_SLOTS * KEY_SIZE).fill(QUOTE);
const recentWords = new DataView(recentBytes.buffer);

/** The offset of the next quote, backslash, control character or byte beyond ASCII. */
function endOfPlain({ words }: Cursor, at: number): number {
  for (;; at += 4) {
    // Each term sets the top bit of the first byte of its kind, and of none before that.
    const word = words.getInt32(at, true);
    const quotes = (word ^ 0x22222222) - 0x01010101, backslashes = (word ^ 0x5c5c5c5c) - 0x01010101;
    const marks = (word | (word - 0x20202020) | quotes | backslashes) & 0x80808080;
    if (marks !== 0) return at + firstByteSet(marks);
  }
}

/** Takes the string whose opening quote is at the cursor. */
export function readString(cursor: Cursor): string {
  const { bytes, text } = cursor;
  const start = cursor.at + 1 - cursor.excess;
  let escaped = false;
  let at = cursor.at + 1;
  for (;; at++) {
    at = endOfPlain(cursor, at);
    const byte = bytes[at];
    if (byte === QUOTE) break;
    if (byte > LAST_ASCII) cursor.excess += excessOf(byte);
    else if (byte === BACKSLASH) {
      escaped = true;
      at = escapeEnd(cursor, at + 1);
    } else {
      const other = at < cursor.length ? ", or an escape for the control character" : "";
      throw cursor.expected(`a closing quote${other}`, at);
    }
  }
  cursor.at = at + 1;
  const end = at - cursor.excess;
  if (!escaped && end - start < VIEW_LENGTH) return text.slice(start, end);
  return JSON.parse(text.slice(start - 1, end + 1));
}

/** Passes over the string at the cursor, or to the end of the text, and checks nothing. */
export function skipString(cursor: Cursor): void {
  const { bytes, length } = cursor;
  let at = cursor.at + 1;
  for (; (at = endOfPlain(cursor, at)) < length && bytes[at] !== QUOTE; at++) {
    if (bytes[at] === BACKSLASH) at++;
    cursor.excess += excessOf(bytes[at]);
  }
  cursor.at = Math.min(at + 1, length);
}

/** Checks the escape whose letter is at `at`, and gives the offset of its last byte. */
function escapeEnd(cursor: Cursor, at: number): number {
  const { bytes } = cursor;
  if (bytes[at] !== LOWER_U) {
    if (ESCAPE_LETTERS.has(bytes[at])) return at;
    throw cursor.expected('one of " \\ / b f n r t u after the backslash', at);
  }
  for (let digit = at + 1; digit <= at + 4; digit++) {
    if (!isHex(bytes[digit])) throw cursor.expected("four hex digits after \\u", digit);
  }
  return at + 4;
}

function isHex(byte: number): boolean {
  return isDigit(byte) || (byte >= 0x41 && byte <= 0x46) || (byte >= 0x61 && byte <= 0x66);
}

/** Keys repeat, so a key is first compared with the last one that began the same way. */
export function readKey(cursor: Cursor): string {
  const { bytes, words } = cursor;
  const start = cursor.at + 1;
  const slot = (Math.imul(words.getInt32(start, true), MIXER) + (bytes[start + 4] << 24)) >>> 24;
  const known = recentKeys[slot], base = slot * KEY_SIZE;
  let same = 0;
  while (
    same + 4 <= known.length &&
    words.getInt32(start + same, true) === recentWords.getInt32(base + same, true)
  ) same += 4;
  while (same <= known.length && bytes[start + same] === recentBytes[base + same]) same++;
  if (same > known.length) {
    cursor.at = start + same;
    return known;
  }
  const key = readString(cursor), size = cursor.at - start;
  // Only a key of plain ASCII has one byte for each character.
  if (size <= KEY_SIZE && size === key.length + 1) {
    recentKeys[slot] = key;
    for (let i = 0; i < size; i++) recentBytes[base + i] = bytes[start + i];
  }
  return key;
}
