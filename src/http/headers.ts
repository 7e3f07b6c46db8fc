// Header fields are kept as the text of the head plus offsets, so that a request pays only for the
// names and values that someone reads.
import { checkField, trimBlanks } from "./syntax.ts";

/** Header fields that can be read but not changed. Values have one character per byte. */
export interface ReadonlyHeaders extends Iterable<[name: string, value: string]> {
  /** The value for a name in any case, repeated fields joined into one list; or null. */
  get(name: string): string | null;
  /** Whether there is a field of this name, in any case. */
  has(name: string): boolean;
}

function lowerCase(code: number): number {
  return code >= 0x41 && code <= 0x5a ? code | 0x20 : code;
}

/** Whether `text` has `name` at `start`, in any ASCII case. */
export function hasNameAt(text: string, start: number, name: string): boolean {
  for (let i = 0; i < name.length; i++) {
    const a = text.charCodeAt(start + i);
    const b = name.charCodeAt(i);
    if (a !== b && lowerCase(a) !== lowerCase(b)) return false;
  }
  return true;
}

/** Fields read from CRLF-ended `name:value` lines. */
export class FieldLines implements ReadonlyHeaders {
  readonly #text: string;
  readonly #offsets: number[];
  /** A bit for each length, modulo 32, that a name has; and for each that several names have. */
  #lengths = 0;
  #sharedLengths = 0;

  /** `offsets` has each line's start and its colon, and then the end of the last line. */
  constructor(text: string, offsets: number[]) {
    this.#text = text;
    this.#offsets = offsets;
    for (let i = 0; i < offsets.length - 1; i += 2) {
      const bit = 1 << (offsets[i + 1] - offsets[i]);
      this.#sharedLengths |= this.#lengths & bit;
      this.#lengths |= bit;
    }
  }

  /** From pairs that are known to be valid fields. */
  static from(pairs: Iterable<readonly [string, string]>): FieldLines {
    let text = "";
    const offsets = [0];
    for (const [name, value] of pairs) {
      offsets.push(text.length + name.length);
      text += `${name}:${value}\r\n`;
      offsets.push(text.length);
    }
    return new FieldLines(text, offsets);
  }

  #find(name: string, from: number): number {
    // The server itself asks for six fields that are mostly absent and seldom repeated.
    if (((from === 0 ? this.#lengths : this.#sharedLengths) & (1 << name.length)) === 0) return -1;
    const offsets = this.#offsets;
    for (let i = from; i < offsets.length - 1; i += 2) {
      const start = offsets[i];
      if (offsets[i + 1] - start === name.length && hasNameAt(this.#text, start, name)) return i;
    }
    return -1;
  }

  #value(i: number): string {
    return trimBlanks(this.#text, this.#offsets[i + 1] + 1, this.#offsets[i + 2] - 2);
  }

  get(name: string): string | null {
    let i = this.#find(name, 0);
    if (i === -1) return null;
    let value = this.#value(i);
    while ((i = this.#find(name, i + 2)) !== -1) {
      value += (name.toLowerCase() === "cookie" ? "; " : ", ") + this.#value(i);
    }
    return value;
  }

  has(name: string): boolean {
    return this.#find(name, 0) !== -1;
  }

  *[Symbol.iterator](): Iterator<[string, string]> {
    const offsets = this.#offsets;
    for (let i = 0; i < offsets.length - 1; i += 2) {
      yield [this.#text.slice(offsets[i], offsets[i + 1]).toLowerCase(), this.#value(i)];
    }
  }

  [Symbol.for("Deno.customInspect")](inspect: typeof Deno.inspect, options: object): string {
    return `Headers ${inspect([...this], options)}`;
  }
}

/** No fields at all. */
export const NO_FIELDS: FieldLines = FieldLines.from([]);

/** `headers` with some fields replaced or, by null, removed. */
export function withFields(
  headers: ReadonlyHeaders,
  changes: Record<string, string | null | undefined>,
): FieldLines {
  const changed = new Map(Object.entries(changes).map(([k, value]) => [k.toLowerCase(), value]));
  const fields = [...headers].filter(([name]) => changed.get(name) === undefined);
  for (const [name, value] of changed) {
    if (value !== null && value !== undefined) fields.push([name, checkField(name, value)]);
  }
  return FieldLines.from(fields);
}
