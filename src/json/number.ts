// Decimal digits to the nearest double, with no string in between. On a document of coordinates
// `Number(text.slice(…))` took longer than all the rest of decoding.

/** Any integer of this many digits is exact in a double. */
export const EXACT_DIGITS = 15;
/** Any integer of this many digits fits 32 bits, where adding a digit is four times as quick. */
export const PART_DIGITS = 9;
/** Powers of ten, each exact in a double. */
const POWERS = Float64Array.from(
  { length: 2 * PART_DIGITS + 1 },
  (_, exponent) => Number(`1e${exponent}`),
);
/** Well above the relative error of two roundings, which is 2^-52. */
const MARGIN = 2 ** -48;

/**
 * The value of a literal of `digits` digits, the last `decimals` of them after the dot. `high` is
 * its first nine digits as an integer, and `low` the rest. The result is correctly rounded, or NaN
 * where that would take more work.
 */
export function toDouble(high: number, low: number, digits: number, decimals: number): number {
  if (digits >= POWERS.length) return NaN;
  const divisor = POWERS[decimals];
  const scale = POWERS[Math.max(digits - PART_DIGITS, 0)];
  const head = high * scale;
  // Both operands are exact, so the division is the only rounding.
  if (digits <= EXACT_DIGITS) return (head + low) / divisor;

  // The digits as one integer are exactly `head + tail`.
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
