// Kinds, keys, names and ids as the databases keep them. PostgreSQL's text cannot hold NUL, and
// node:sqlite cuts text there, so U+0000 is written U+0001 U+0002, and U+0001 is written
// U+0001 U+0003. That keeps both their order and their prefixes. It is part of both formats.
// deno-lint-ignore-file no-control-regex
import { compareText } from "./order.ts";
import type { CellId, Range } from "./store.ts";

/** More bytes than a name may have, of the highest code point. */
const HIGHEST = "\u{10ffff}".repeat(129);

export function escapeName(name: string): string {
  if (!/[\0\x01]/.test(name)) return name;
  return name.replace(/[\0\x01]/g, (char) => char === "\0" ? "\x01\x02" : "\x01\x03");
}

export function unescapeName(stored: string): string {
  if (!stored.includes("\x01")) return stored;
  return stored.replace(/\x01[\x02\x03]/g, (pair) => pair === "\x01\x02" ? "\0" : "\x01");
}

export function storedId({ kind, key }: CellId): [kind: string, key: string] {
  return [escapeName(kind), escapeName(key)];
}

/** A range for an index: the stored names from `low` to below `high`, and how many at most. */
export function boundsOf(range: Range): [low: string, high: string, limit: number] {
  const { prefix, after, reverse } = range;
  let low = escapeName(prefix), high = low + HIGHEST;
  if (after !== null) {
    const stored = escapeName(after);
    // Nothing that is stored lies between a name and that name with U+0001 added.
    if (!reverse && compareText(stored, low) >= 0) low = `${stored}\x01`;
    if (reverse && compareText(stored, high) < 0) high = stored;
  }
  return [low, high, Math.min(range.limit, Number.MAX_SAFE_INTEGER)];
}
