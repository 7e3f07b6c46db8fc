// Comma-separated lists, in options and in headers.
import type { Response } from "../../mod.ts";
import { isToken, tokenList } from "../http/syntax.ts";
import { quote } from "../runtime/check.ts";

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
