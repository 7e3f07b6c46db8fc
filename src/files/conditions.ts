// Conditional requests (RFC 9110 §13), for GET and HEAD.
import type { ReadonlyHeaders } from "../http/headers.ts";

/** The values of a response's `ETag` and `Last-Modified`. */
export interface Validators {
  readonly etag: string | null;
  readonly lastModified: string | null;
}

const ENTITY_TAG = /(?:W\/)?"[^"]*"/g;

// The three forms of §5.6.7. `Date.parse` alone would find a date in almost any text.
const ZONED_DATE = /^[A-Z][a-z]{2,8}, \d\d[ -][A-Z][a-z]{2}[ -]\d\d(?:\d\d)? \d\d:\d\d:\d\d GMT$/;
const ASCTIME_DATE = /^[A-Z][a-z]{2} [A-Z][a-z]{2} [ \d]\d \d\d:\d\d:\d\d \d{4}$/;

/** NaN for what is not a date, so that every comparison with it is false. */
function timeOf(date: string | null): number {
  if (date === null) return NaN;
  if (ZONED_DATE.test(date)) return Date.parse(date);
  return ASCTIME_DATE.test(date) ? Date.parse(`${date} GMT`) : NaN;
}

function isWeak(tag: string): boolean {
  return tag.startsWith("W/");
}

function opaquePart(tag: string): string {
  return isWeak(tag) ? tag.slice(2) : tag;
}

/** §8.8.3.2. */
function listHas(list: string, etag: string | null, comparison: "strong" | "weak"): boolean {
  if (list === "*") return true;
  if (etag === null) return false;
  // A handler's tag may lack its quotes, and clients send it back as it came.
  const tags: string[] = list.match(ENTITY_TAG) ?? [list];
  if (comparison === "strong") return !isWeak(etag) && tags.includes(etag);
  return tags.some((tag) => opaquePart(tag) === opaquePart(etag));
}

/** The status that the request's preconditions call for, in the order of §13.2.2. */
export function evaluate(headers: ReadonlyHeaders, validators: Validators): 200 | 304 | 412 {
  const { etag, lastModified } = validators;
  const modified = timeOf(lastModified);

  const match = headers.get("if-match");
  const changed = match === null
    ? modified > timeOf(headers.get("if-unmodified-since"))
    : !listHas(match, etag, "strong");
  if (changed) return 412;

  const noneMatch = headers.get("if-none-match");
  const fresh = noneMatch === null
    ? modified <= timeOf(headers.get("if-modified-since"))
    : listHas(noneMatch, etag, "weak");
  return fresh ? 304 : 200;
}

/** Whether the part that a client already holds is of this very version (§13.1.5). */
export function allowsRange(ifRange: string | null, { etag, lastModified }: Validators): boolean {
  if (ifRange === null) return true;
  if (ifRange === etag) return !isWeak(etag);
  // Until its second is over, a date may yet stand for two versions (§8.8.2.2).
  const modified = timeOf(lastModified);
  return timeOf(ifRange) === modified && modified + 1000 <= Date.now();
}
