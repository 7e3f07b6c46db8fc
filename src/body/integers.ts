// JSON has one type of number, and JavaScript two. A schema gets each integer as the type that it
// asks for, unless that would round it.
import { exactTo64Bits } from "../json/parse_plain.ts";
import { keyOf, type SchemaIssue } from "./schema.ts";
import { type Form, hasType, memberForms } from "./shape.ts";

type Container = Record<PropertyKey, unknown>;
type Place = [container: Container, key: PropertyKey];
type Swap = [...Place, value: unknown];

/**
 * Whether a `number` loses nothing of an integer: it is that integer, or is written as it. So what a
 * JavaScript client sends is always a number again.
 */
function fitsNumber(integer: bigint): boolean {
  const number = Number(integer);
  if (BigInt(number) === integer) return true;
  const [digits, exponent] = number.toExponential().split("e");
  const decimals = digits.split(".")[1]?.length ?? 0;
  return BigInt(digits.replace(".", "")) * 10n ** BigInt(Number(exponent) - decimals) === integer;
}

/** Changes `data`, whose unsafe integers are bigints, to suit `forms`, and returns it. */
export function fitIntegers(data: unknown, forms: readonly Form[], hasBigints: boolean): unknown {
  if (typeof data === "number") {
    const wanted = hasType(forms, "bigint") && !hasType(forms, "number") && !hasType(forms, "any");
    return wanted && Number.isSafeInteger(data) ? BigInt(data) : data;
  }
  if (typeof data === "bigint") {
    const wanted = hasType(forms, "number") || typeof exactTo64Bits(data) === "number";
    return wanted && !hasType(forms, "bigint") && fitsNumber(data) ? Number(data) : data;
  }
  if (typeof data !== "object" || data === null || (forms.length === 0 && !hasBigints)) return data;
  for (const key of Array.isArray(data) ? data.keys() : Object.keys(data)) {
    const member = (data as Container)[key];
    if (typeof member === "string" || typeof member === "boolean") continue;
    const fitted = fitIntegers(member, memberForms(forms, key), hasBigints);
    if (fitted !== member) (data as Container)[key] = fitted;
  }
  return data;
}

/** Where the value that an issue is about stands, with its path read from `start`; or null. */
function placeOf(start: Place, { path = [] }: SchemaIssue): Place | null {
  let container: unknown = start[0], key = start[1];
  for (const step of path) {
    container = (container as Container)[key];
    key = keyOf(step);
    if (typeof container !== "object" || !Object.hasOwn(container ?? {}, key)) return null;
  }
  return [container as Container, key];
}

function topOf(root: [unknown]): Place {
  return [root as unknown as Container, 0];
}

function findSwaps(start: Place, issues: readonly SchemaIssue[], swaps: Swap[]): void {
  for (const issue of issues) {
    const place = placeOf(start, issue);
    if (place === null) continue;
    const value = place[0][place[1]];
    if (Number.isSafeInteger(value) && /bigint/i.test(issue.message)) {
      swaps.push([...place, BigInt(value as number)]);
    } else if (typeof value === "bigint" && /number/i.test(issue.message) && fitsNumber(value)) {
      swaps.push([...place, Number(value)]);
    }
    // What each option of a union found: zod keeps that in `errors`, and valibot in `issues`.
    const inner: unknown = Reflect.get(issue, "errors") ?? Reflect.get(issue, "issues");
    if (Array.isArray(inner)) findSwaps(place, inner.flat(), swaps);
  }
}

/**
 * For a schema whose forms did not tell: gives each integer of `root[0]` that was refused for its
 * type the other type. Says whether there was one.
 */
export function swapRefusedIntegers(root: [unknown], issues: readonly SchemaIssue[]): boolean {
  const swaps: Swap[] = [];
  findSwaps(topOf(root), issues, swaps);
  for (const [container, key, value] of swaps) Reflect.set(container, key, value);
  return swaps.length > 0;
}

/** "Expected number, received bigint", or the reverse, would tell a client, who sent a number, nothing. */
export function explainRounding(root: [unknown], issue: SchemaIssue): SchemaIssue {
  const place = placeOf(topOf(root), issue);
  const value = place?.[0][place[1]];
  if (Number.isInteger(value) && !Number.isSafeInteger(value) && /bigint/i.test(issue.message)) {
    const message = "expected an integer this large in digits alone, with no point or exponent";
    return { path: issue.path, message };
  }
  if (typeof value !== "bigint" || !/number/i.test(issue.message) || fitsNumber(value)) {
    return issue;
  }
  const message = `expected a number that a 64-bit float holds, but ${value} would be rounded`;
  return { path: issue.path, message };
}
