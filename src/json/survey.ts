// One pass over JSON text that builds nothing, to learn what parsing it would cost and what
// JSON.parse would get wrong. It takes any text, and leaves the grammar to the parser.
import { areDigits, Cursor, isDigit } from "./cursor.ts";
import { MAX_DEPTH } from "./limits.ts";
import { skipString } from "./string.ts";

const QUOTE = 0x22, PLUS = 0x2b, COMMA = 0x2c, MINUS = 0x2d, DOT = 0x2e;
const UPPER_E = 0x45, LOWER_E = 0x65;
const OPEN_LIST = 0x5b, CLOSE_LIST = 0x5d, OPEN_OBJECT = 0x7b, CLOSE_OBJECT = 0x7d;

/** A literal of fewer characters before its dot, and with no exponent, is in the safe range. */
const LONG_LITERAL = 16;

/** What {@linkcode survey} found. It stops at the first excess of values or of depth. */
export interface Survey {
  readonly text: string;
  /** Of every kind and at every level. Keys are not values. */
  readonly values: number;
  readonly tooDeep: boolean;
  /** The start and the end of each number that may be outside the safe range. */
  readonly largeNumbers: readonly number[];
}

/** `utf8` is the same text as bytes, if they are at hand. */
export function survey(
  text: string,
  valueLimit: number = Infinity,
  utf8: Uint8Array | null = null,
): Survey {
  return Cursor.over(text, utf8, (cursor) => surveyAt(cursor, valueLimit));
}

const MAYBE_LARGE = /\d(?:[eE]|\d{14})/;

/** A survey at a glance, whose `values` is an upper bound; or null if the text needs a real one. */
export function skim(text: string, valueLimit: number = Infinity): Survey | null {
  const values = text.length;
  if (values > MAX_DEPTH || values > valueLimit || MAYBE_LARGE.test(text)) return null;
  return { text, values, tooDeep: false, largeNumbers: [] };
}

function surveyAt(cursor: Cursor, valueLimit: number): Survey {
  const largeNumbers: number[] = [];
  let values = 1, depth = 0;
  while (values <= valueLimit && depth <= MAX_DEPTH) {
    const byte = cursor.peek();
    if (byte === QUOTE) skipString(cursor);
    else if (byte === MINUS || isDigit(byte)) skipNumber(cursor, largeNumbers);
    else if (cursor.at++ >= cursor.length) break;
    else if (byte === COMMA) values++;
    else if (closes(byte)) depth--;
    else if (byte === OPEN_LIST || byte === OPEN_OBJECT) {
      if (++depth <= MAX_DEPTH && !closes(cursor.peek())) values++;
    }
  }
  return { text: cursor.text, values, tooDeep: depth > MAX_DEPTH, largeNumbers };
}

function closes(byte: number): boolean {
  return byte === CLOSE_LIST || byte === CLOSE_OBJECT;
}

function skipNumber(cursor: Cursor, large: number[]): void {
  const { bytes, at: start } = cursor;
  let at = endOfDigits(cursor, start + 1);
  let isLarge = at - start >= LONG_LITERAL;
  if (bytes[at] === DOT) at = endOfDigits(cursor, at + 1);
  if (bytes[at] === LOWER_E || bytes[at] === UPPER_E) {
    const sign = bytes[++at];
    isLarge ||= sign !== MINUS;
    at = endOfDigits(cursor, sign === MINUS || sign === PLUS ? at + 1 : at);
  }
  if (isLarge) large.push(start - cursor.excess, at - cursor.excess);
  cursor.at = at;
}

function endOfDigits({ bytes, words }: Cursor, at: number): number {
  while (areDigits(words.getInt32(at, true))) at += 4;
  while (isDigit(bytes[at])) at++;
  return at;
}
