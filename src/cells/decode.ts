// The value of a text that encode.ts wrote. Any other text throws a SyntaxError.
import { Buffer } from "node:buffer";
import { quote } from "../runtime/check.ts";

type Fields = Record<string, unknown>;

const NUMBERS = ["NaN", "Infinity", "-Infinity", "-0"];

const isFields = (value: unknown): value is Fields =>
  typeof value === "object" && value !== null && !Array.isArray(value);
const isPair = (value: unknown): boolean => Array.isArray(value) && value.length === 2;

function untag(tag: string, inner: unknown): unknown {
  if (typeof inner === "string") {
    if (tag === "$bigint") return BigInt(inner);
    if (tag === "$bytes") return new Uint8Array(Buffer.from(inner, "base64"));
    if (tag === "$number" && NUMBERS.includes(inner)) return Number(inner);
    if (tag === "$date" && !Number.isNaN(Date.parse(inner))) return new Date(inner);
  } else if (Array.isArray(inner)) {
    if (tag === "$set") return new Set(inner.map(revive));
    if (tag === "$map" && inner.every(isPair)) return new Map(inner.map(revive) as []);
  } else if (tag === "$bare" && isFields(inner)) return Object.setPrototypeOf(revive(inner), null);
  else if (tag === "$date" && inner === null) return new Date(NaN);
  else if (tag === "$undefined") return undefined;
  throw new SyntaxError(`Cannot read the stored field ${quote(tag)} with ${quote(inner)}`);
}

/** Changes what `JSON.parse` made in place, where it can. */
function revive(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) {
    for (let i = 0; i < value.length; i++) value[i] = revive(value[i]);
    return value;
  }
  const fields = value as Fields, names = Object.keys(fields);
  let escaped = false;
  for (const name of names) {
    if (name[0] === "$") {
      if (name[1] !== "$") return untag(names.length === 1 ? name : names.join(), fields[name]);
      escaped = true;
    }
    // Since the field is the object's own, this is safe for "__proto__" too.
    fields[name] = revive(fields[name]);
  }
  if (!escaped) return fields;
  return Object.fromEntries(names.map((name) => [name.replace(/^\$/, ""), fields[name]]));
}

export function decode(text: string): unknown {
  const value = JSON.parse(text);
  return text.includes('"$') ? revive(value) : value;
}
