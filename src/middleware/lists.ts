// Comma-separated lists, in options and in headers.
import type { Response } from "../../mod.ts";
import { isToken, tokenList } from "../http/syntax.ts";
import { quote } from "../runtime/check.ts";

/** An option that is a list, or one text with commas or spaces, as an environment variable is. */
export function listOf(action: string, name: string, value: unknown): string[] {
  const items: unknown[] = Array.isArray(value) ? value : [value];
  if (items.every((item) => typeof item === "string")) {
    return items.flatMap((item) => item.split(/[\s,]+/)).filter(Boolean);
  }
  throw new TypeError(`Cannot ${action}: ${name} must be a list of strings, found ${quote(value)}`);
}

/** Returns an option that is the name of a header or a method. */
export function checkToken(action: string, name: string, value: unknown): string {
  if (isToken(value)) return value;
  throw new TypeError(`Cannot ${action}: ${quote(value)} in ${name} is not a valid name in HTTP`);
}

/** Adds to what a response's `Vary` names already. */
export function addVary(res: Response, name: string): void {
  const vary = res.headers.get("vary");
  const members = tokenList(vary);
  if (members.includes("*") || members.includes(name.toLowerCase())) return;
  res.header("Vary", members.length === 0 ? name : `${vary}, ${name}`);
}
