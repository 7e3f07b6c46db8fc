// One pass over JSON text that builds nothing, to learn what parsing it would cost and what
// JSON.parse would get wrong. It takes any text, and leaves the grammar to the parser.
import { MAX_DEPTH } from "./limits.ts";

const SPACE = 0x20, QUOTE = 0x22, PLUS = 0x2b, COMMA = 0x2c, MINUS = 0x2d, DOT = 0x2e;
const ZERO = 0x30, NINE = 0x39, UPPER_E = 0x45, LOWER_E = 0x65, BACKSLASH = 0x5c;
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

export function survey(text: string, valueLimit: number = Infinity): Survey {
  const largeNumbers: number[] = [];
  let values = 1, depth = 0, justOpened = false;
  for (let at = 0; at < text.length;) {
    const code = text.charCodeAt(at++);
    if (code <= SPACE) continue;
    const closes = code === CLOSE_LIST || code === CLOSE_OBJECT;
    if ((code === COMMA || (justOpened && !closes)) && ++values > valueLimit) break;
    justOpened = code === OPEN_LIST || code === OPEN_OBJECT;
    if (code === QUOTE) at = endOfString(text, at);
    else if (code === MINUS || isDigit(code)) at = endOfNumber(text, at - 1, largeNumbers);
    else if (closes) depth--;
    else if (justOpened && ++depth > MAX_DEPTH) break;
  }
  return { text, values, tooDeep: depth > MAX_DEPTH, largeNumbers };
}

function endOfString(text: string, from: number): number {
  for (let at = text.indexOf('"', from); at !== -1; at = text.indexOf('"', at + 1)) {
    let escapes = 0;
    while (text.charCodeAt(at - 1 - escapes) === BACKSLASH) escapes++;
    if (escapes % 2 === 0) return at + 1;
  }
  return text.length;
}

function endOfNumber(text: string, start: number, large: number[]): number {
  let at = endOfDigits(text, start + 1);
  let isLarge = at - start >= LONG_LITERAL;
  if (codeAt(text, at) === DOT) at = endOfDigits(text, at + 1);
  const letter = codeAt(text, at);
  if (letter === LOWER_E || letter === UPPER_E) {
    const sign = codeAt(text, ++at);
    isLarge ||= sign !== MINUS;
    at = endOfDigits(text, sign === MINUS || sign === PLUS ? at + 1 : at);
  }
  if (isLarge) large.push(start, at);
  return at;
}

function endOfDigits(text: string, at: number): number {
  while (at < text.length && isDigit(text.charCodeAt(at))) at++;
  return at;
}

function codeAt(text: string, at: number): number {
  return at < text.length ? text.charCodeAt(at) : SPACE;
}

function isDigit(code: number): boolean {
  return code >= ZERO && code <= NINE;
}
