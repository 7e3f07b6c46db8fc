// Numbers (RFC 8259 §6), from their digits to the nearest double with no string in between. On a
// document of coordinates `Number(text.slice(…))` took longer than all the rest of decoding.
import { areDigits, type Cursor, isDigit } from "./cursor.ts";
import { abridge } from "./errors.ts";
import { MAX_UINT, MIN_INT } from "./limits.ts";
import { type JsonValue, node } from "./value.ts";

const PLUS = 0x2b, MINUS = 0x2d, DOT = 0x2e, ZERO = 0x30, UPPER_E = 0x45, LOWER_E = 0x65;

/** Any integer of this many digits is exact in a double. */
const EXACT_DIGITS = 15;
/** No 64-bit integer has more digits than this. */
const INTEGER_DIGITS = 20;
/** Powers of ten, each exact in a double. */
const POWERS = Float64Array.from({ length: 19 }, (_, exponent) => Number(`1e${exponent}`));
/** Well above the relative error of two roundings, which is 2^-52. */
const MARGIN = 2 ** -48;

/** Takes the number at the cursor: [ minus ] int [ frac ] [ exp ]. */
export function readNumber(cursor: Cursor): JsonValue {
  const { bytes, words, at: start } = cursor;
  const negative = bytes[start] === MINUS;
  const first = negative ? start + 1 : start;
  // The digits, without the dot: `high` has as many as are exact, and `low` the rest.
  let high = 0, low = 0, digits = 0, dot = -1, at = first;
  for (;; at++) {
    for (
      ;
      digits <= EXACT_DIGITS - 4 && areDigits(words.getInt32(at, true));
      at += 4, digits += 4
    ) {
      high = high * 10_000 + valueOfDigits(words.getInt32(at, true));
    }
    for (; isDigit(bytes[at]); at++) {
      if (digits++ < EXACT_DIGITS) high = high * 10 + (bytes[at] - ZERO);
      else low = (low * 10 + bytes[at] - ZERO) | 0;
    }
    if (bytes[at] !== DOT || dot !== -1 || digits === 0) break;
    dot = at;
  }
  if (digits === 0 || dot === at - 1) throw cursor.expected("a digit", at);
  if (bytes[first] === ZERO && (dot === -1 ? at : dot) > first + 1) {
    throw cursor.expected("a number without a leading zero", first);
  }
  cursor.at = at;

  if (bytes[at] === LOWER_E || bytes[at] === UPPER_E) return floatWithExponent(cursor, start);
  if (dot !== -1) {
    const size = toDouble(high, low, digits, at - dot - 1);
    return Number.isNaN(size) ? float(cursor, start) : node("float", negative ? -size : size);
  }
  if (digits > EXACT_DIGITS) return longInteger(cursor, start, digits);
  if (!negative) return node("uint", toBigInt(high));
  return high === 0 ? node("float", -0) : node("int", toBigInt(-high));
}

/** The value of four digits, the first of them in the word's lowest byte. */
function valueOfDigits(word: number): number {
  const digits = word & 0x0f0f0f0f;
  const pairs = (Math.imul(digits, 10) + (digits >>> 8)) & 0x00ff00ff;
  return (pairs & 0xff) * 100 + (pairs >>> 16);
}

/** V8 makes a bigint inline from a 32-bit integer, and by a slow call from any other number. */
function toBigInt(integer: number): bigint {
  return (integer | 0) === integer ? BigInt(integer | 0) : BigInt(integer);
}

function longInteger(cursor: Cursor, start: number, digits: number): JsonValue {
  const exact = digits <= INTEGER_DIGITS ? BigInt(cursor.slice(start, cursor.at)) : null;
  if (exact === null || exact < MIN_INT || exact > MAX_UINT) return float(cursor, start);
  return node(exact < 0n ? "int" : "uint", exact);
}

function floatWithExponent(cursor: Cursor, start: number): JsonValue {
  const { bytes } = cursor, sign = bytes[++cursor.at];
  if (sign === PLUS || sign === MINUS) cursor.at++;
  if (!isDigit(bytes[cursor.at])) throw cursor.expected("a digit");
  while (isDigit(bytes[cursor.at])) cursor.at++;
  return float(cursor, start);
}

/** The literal just taken, which began at `start`, as a float. */
function float(cursor: Cursor, start: number): JsonValue {
  const literal = cursor.slice(start, cursor.at);
  const value = Number(literal);
  if (Number.isFinite(value)) return node("float", value);
  throw cursor.expected("a number that fits a 64-bit float", start, abridge(literal));
}

/**
 * The value of `digits` digits, the last `decimals` of them after the dot. It is correctly rounded,
 * or NaN where that would take more work.
 */
function toDouble(high: number, low: number, digits: number, decimals: number): number {
  if (digits >= POWERS.length) return NaN;
  const divisor = POWERS[decimals];
  // Both operands are exact, so the division is the only rounding.
  if (digits <= EXACT_DIGITS) return high / divisor;

  // The digits as one integer are exactly `head + tail`.
  const scale = POWERS[digits - EXACT_DIGITS];
  const head = high * scale;
  const tail = productError(high, scale) + low;
  const quotient = head / divisor;
  const remainder = head - quotient * divisor - productError(quotient, divisor);
  // Only the correction is inexact. If both of its bounds round alike, so does the true value.
  const correction = (remainder + tail) / divisor;
  const result = quotient + correction * (1 + MARGIN);
  return result === quotient + correction * (1 - MARGIN) ? result : NaN;
}

/** Exactly what `a * b` loses to rounding (Dekker's product). */
function productError(a: number, b: number): number {
  const aHigh = upperHalf(a);
  const bHigh = upperHalf(b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - a * b + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

/** The upper 26 bits of a double (Veltkamp's split). */
function upperHalf(value: number): number {
  const scaled = value * (2 ** 27 + 1);
  return scaled - (scaled - value);
}
