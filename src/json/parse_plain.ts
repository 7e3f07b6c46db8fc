// JSON text to plain data. JSON.parse does the work, once a survey has shown that it is fit for the
// text. Our own decoder runs only for the sake of a good error.
import { decodeJson } from "./decode.ts";
import { MAX_UINT, MIN_INT } from "./limits.ts";
import { skim, type Survey, survey } from "./survey.ts";

/** Gives what an integer literal outside the safe range of a `number` becomes. */
export type IntegerReader = (integer: bigint) => bigint | number;

/** Exact within 64 bits, as in a JsonValue, and the nearest `number` beyond. */
export function exactTo64Bits(integer: bigint): bigint | number {
  return integer >= MIN_INT && integer <= MAX_UINT ? integer : Number(integer);
}

/**
 * Parses JSON text into plain data, where a 64-bit integer literal outside the safe range of a
 * `number` is a bigint. Accepts what `decodeJson` accepts, and throws what it throws.
 */
export function parsePlain(text: string): unknown {
  return parseSurveyed(skim(text) ?? survey(text), exactTo64Bits);
}

/** As {@linkcode parsePlain}, for a text whose survey did not stop at a limit on values. */
export function parseSurveyed(found: Survey, readInteger: IntegerReader): unknown {
  const { text } = found;
  if (found.tooDeep) return explain(text);
  const boxed = found.largeNumbers.length === 0 ? text : boxIntegers(found);
  let data: unknown;
  try {
    data = JSON.parse(boxed.startsWith("\uFEFF") ? boxed.slice(1) : boxed);
  } catch (cause) {
    return explain(text, cause);
  }
  return boxed.length === text.length ? data : unboxIntegers(data, readInteger);
}

function explain(text: string, cause?: unknown): never {
  decodeJson(text);
  throw new Error("Cannot parse JSON: only the native parser refuses it", { cause });
}

/**
 * The text with each unsafe integer as `[1e999,"digits"]`, which no document can hold itself, since
 * a number that overflows is refused. A reviver could read the digits too, at several times the cost.
 */
function boxIntegers({ text, largeNumbers }: Survey): string {
  const pieces: string[] = [];
  let copied = 0;
  for (let i = 0; i < largeNumbers.length; i += 2) {
    const start = largeNumbers[i], end = largeNumbers[i + 1];
    const literal = text.slice(start, end);
    const number = Number(literal);
    if (!Number.isFinite(number)) explain(text);
    if (Number.isSafeInteger(number) || !/^-?[1-9]\d*$/.test(literal)) continue;
    pieces.push(text.slice(copied, start), `[1e999,"${literal}"]`);
    copied = end;
  }
  return pieces.join("") + text.slice(copied);
}

function unboxIntegers(data: unknown, readInteger: IntegerReader): unknown {
  if (typeof data !== "object" || data === null) return data;
  if (Array.isArray(data) && data[0] === Infinity) return readInteger(BigInt(data[1]));
  const members = data as Record<string | number, unknown>;
  for (const key of Array.isArray(data) ? data.keys() : Object.keys(data)) {
    const member = members[key];
    if (typeof member === "object") members[key] = unboxIntegers(member, readInteger);
  }
  return data;
}
