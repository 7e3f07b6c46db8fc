// A value as the JSON text that is stored. What JSON lacks becomes an object with one field whose
// name starts with "$", so a user's own such name gets one more. docs/cells.md has the table.
//
// Most values are plain, and the native encoder is several times faster than one written here. So a
// first walk only asks whether it may be used.
import { Buffer } from "node:buffer";
import { quote } from "../runtime/check.ts";

/** Well within the stack, and the 1,000 levels that SQLite's JSON functions read. */
const MAX_DEPTH = 256;
const DOLLAR = 0x24;

/** How many more values the walk may visit. Shared references can make a small value endless. */
let budget = 0;

function isPlain(value: unknown, depth: number): boolean {
  if (--budget < 0) return false;
  if (typeof value === "string" || typeof value === "boolean" || value === null) return true;
  if (typeof value === "number") return Number.isFinite(value) && !Object.is(value, -0);
  if (typeof value !== "object" || depth >= MAX_DEPTH) return false;
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Array.prototype) {
    const list = value as unknown[];
    for (let i = 0; i < list.length; i++) if (!isPlain(list[i], depth + 1)) return false;
    return true;
  }
  if (prototype !== Object.prototype) return false;
  for (const name in value) {
    const field = (value as Record<string, unknown>)[name];
    if (name.charCodeAt(0) === DOLLAR) return false;
    if (field !== undefined && !isPlain(field, depth + 1)) return false;
  }
  return true;
}

function describe(value: unknown): string {
  if (typeof value !== "object") return `a ${typeof value}`;
  if (value instanceof Promise) return "a promise, which needs an await";
  return `an instance of ${value?.constructor?.name || "a class"}`;
}

function step(name: string | number): string {
  return typeof name === "string" && /^[A-Za-z_$][\w$]*$/.test(name)
    ? `.${name}`
    : `[${quote(name)}]`;
}

/** Why a value cannot be stored. The path grows as the walk unwinds. */
class Refusal {
  path = "";
  constructor(readonly reason: string) {}
}

class TooLarge {}

class Writer {
  readonly #open = new Set<object>();
  #room: number;

  constructor(room: number) {
    this.#room = room;
  }

  write(value: unknown): string {
    if ((this.#room -= typeof value === "string" ? value.length + 1 : 1) < 0) throw new TooLarge();
    switch (typeof value) {
      case "string":
      case "boolean":
        return JSON.stringify(value);
      case "number":
        if (Object.is(value, -0)) return '{"$number":"-0"}';
        return Number.isFinite(value) ? String(value) : `{"$number":"${value}"}`;
      case "bigint":
        return `{"$bigint":"${value}"}`;
      case "undefined":
        return '{"$undefined":true}';
      case "object":
        return value === null ? "null" : this.#enter(value);
      default:
        throw this.#unfit(value);
    }
  }

  #enter(value: object): string {
    if (this.#open.has(value)) throw new Refusal("contains itself; store an id in its place");
    if (this.#open.size >= MAX_DEPTH) throw new Refusal(`is over ${MAX_DEPTH} levels deep`);
    this.#open.add(value);
    const text = this.#object(value);
    this.#open.delete(value);
    return text;
  }

  #object(value: object): string {
    switch (Object.getPrototypeOf(value)) {
      case Object.prototype:
        return this.#fields(value);
      case null:
        return `{"$bare":${this.#fields(value)}}`;
      case Array.prototype:
        return this.#list(value as unknown[]);
      case Set.prototype:
        return `{"$set":${this.#list(value as Set<unknown>)}}`;
      case Map.prototype: {
        const pairs = Array.from(
          value as Map<unknown, unknown>,
          ([key, entry], at) =>
            `[${this.#at(key, () => `.keys()[${at}]`)},${
              this.#at(entry, () => `.get(${quote(key)})`)
            }]`,
        );
        return `{"$map":[${pairs.join()}]}`;
      }
      case Date.prototype:
        return `{"$date":${JSON.stringify(value)}}`;
      case Uint8Array.prototype: {
        const { buffer, byteOffset, length } = value as Uint8Array;
        if ((this.#room -= length) < 0) throw new TooLarge();
        return `{"$bytes":"${Buffer.from(buffer, byteOffset, length).toString("base64")}"}`;
      }
      default:
        throw this.#unfit(value);
    }
  }

  #list(values: Iterable<unknown>): string {
    return `[${Array.from(values, (value, at) => this.#at(value, () => step(at))).join()}]`;
  }

  #fields(value: object): string {
    let text = "";
    for (const [name, field] of Object.entries(value)) {
      if (field === undefined) continue;
      const stored = JSON.stringify(name.charCodeAt(0) === DOLLAR ? `$${name}` : name);
      text += `${text && ","}${stored}:${this.#at(field, () => step(name))}`;
    }
    return `{${text}}`;
  }

  #at(value: unknown, where: () => string): string {
    try {
      return this.write(value);
    } catch (error) {
      if (error instanceof Refusal) error.path = where() + error.path;
      throw error;
    }
  }

  #unfit(value: unknown): Refusal {
    return new Refusal(
      `is ${describe(value)}; use plain objects, arrays, Map, Set, Date, bigint and Uint8Array`,
    );
  }
}

/** Whether the text has more than `limit` bytes of UTF-8. */
export function isLonger(text: string, limit: number): boolean {
  return text.length * 3 > limit && Buffer.byteLength(text) > limit;
}

/**
 * The text of a value, or null if it would have more than `limit` bytes. `root` starts the path in
 * the error for a value that would not come back as it went in.
 */
export function encode(value: unknown, limit: number, root: string): string | null {
  try {
    budget = limit;
    const text = isPlain(value, 0) ? JSON.stringify(value) : new Writer(limit).write(value);
    return isLonger(text, limit) ? null : text;
  } catch (error) {
    if (error instanceof TooLarge) return null;
    if (!(error instanceof Refusal)) throw error;
    const path = error.path.length > 200 ? `${error.path.slice(0, 200)}…` : error.path;
    throw new TypeError(`Cannot store ${root}${path}: it ${error.reason}`);
  }
}
