// The rule for keys, names and ids, and for the options of a listing.
import { HttpError } from "../http/http_error.ts";
import { checkNumber, checkOptions, quote } from "../runtime/check.ts";
import type { Range } from "../stores/store.ts";
import { isLonger } from "./encode.ts";

const MAX_BYTES = 512;

/** Which names a listing gives. */
export interface ListOptions {
  /** Only those that start with it. */
  prefix?: string;
  /** Only those that come after it, such as the last name of the page before. */
  after?: string | null;
  /** At most so many. By default all. */
  limit?: number;
  /** From the last to the first, so that `after` gives earlier names. */
  reverse?: boolean;
}

function checkText(what: string, text: unknown): string {
  if (typeof text === "string") return text;
  throw new TypeError(`Cannot use ${quote(text)} as ${what}: expected a string`);
}

/** A bad name is a 400, since it has mostly come from a client. `what` is as in "the key". */
export function checkName(what: string, given: unknown): string {
  const name = checkText(what, given);
  if (name === "") throw new HttpError(400, `${what} is empty`);
  if (isLonger(name, MAX_BYTES)) throw new HttpError(400, `${what} is over ${MAX_BYTES} bytes`);
  if (!name.isWellFormed()) throw new HttpError(400, `${what} has half of a surrogate pair`);
  return name;
}

export function toRange(action: string, options: ListOptions, known: readonly string[]): Range {
  checkOptions(action, options, known);
  const { prefix = "", after = null, limit = Infinity, reverse = false } = options;
  if (typeof reverse !== "boolean") {
    throw new TypeError(`Cannot ${action}: reverse must be true or false, found ${quote(reverse)}`);
  }
  return {
    prefix: prefix === "" ? "" : checkName("the prefix", prefix),
    after: after === null || after === "" ? null : checkName("the name to list after", after),
    limit: Math.floor(checkNumber(action, "limit", limit, 0)),
    reverse,
  };
}

/** A copy that does not keep alive the request's head, of which a parameter is a slice. */
export function detach(text: string): string {
  return text.length < 13 ? text : JSON.parse(JSON.stringify(text));
}

/** Names a cell in the log and in errors. */
export function describeCell({ kind, key }: { kind: string; key: string }): string {
  return `${kind} ${quote(key)}`;
}
