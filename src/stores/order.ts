// The order of keys and names: by code point, as their UTF-8 bytes sort.
import type { Range } from "./store.ts";

/** JavaScript compares UTF-16 units, which puts U+10000 and above before U+E000 to U+FFFF. */
export function compareText(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    if (a.charCodeAt(i) !== b.charCodeAt(i)) return a.codePointAt(i)! - b.codePointAt(i)!;
  }
  return a.length - b.length;
}

export function inRange(name: string, { prefix, after, reverse }: Range): boolean {
  if (!name.startsWith(prefix)) return false;
  return after === null || (reverse ? compareText(name, after) : compareText(after, name)) < 0;
}
