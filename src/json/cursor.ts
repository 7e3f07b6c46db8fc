// A place in JSON text. The text is scanned as UTF-8, since a typed array reads several times as
// fast as `charCodeAt`, and four bytes at a time. Strings and errors are cut from the text itself.
import { type JsonSyntaxError, syntaxErrorAt } from "./errors.ts";

const TAB = 0x09, LF = 0x0a, CR = 0x0d, SPACE = 0x20, ZERO = 0x30, NINE = 0x39;
const FOUR_SPACES = 0x20202020;
/** Zeros after the text end every scan, so that none has to check for the end. */
const PADDING = 8;

const encoder = new TextEncoder();

interface Scratch {
  readonly bytes: Uint8Array;
  readonly words: DataView;
}

function makeScratch(size: number): Scratch {
  const bytes = new Uint8Array(size);
  return { bytes, words: new DataView(bytes.buffer) };
}

// Fresh memory costs about as much as a scan, so it is used again: scans run no code of the user's.
const small = makeScratch(48 * 1024);
let large: WeakRef<Scratch> | null = null;

/** At least `size` zeros. */
function scratchOf(size: number): Scratch {
  const kept = size <= small.bytes.length ? small : large?.deref();
  if (kept !== undefined && size <= kept.bytes.length) return kept;
  // Pages that are never written cost nothing, and doubling keeps the outgrown ones few.
  const made = makeScratch(2 ** Math.ceil(Math.log2(size)));
  large = new WeakRef(made);
  return made;
}

export function isDigit(byte: number): boolean {
  return byte >= ZERO && byte <= NINE;
}

/** Whether each byte of a word is a digit. */
export function areDigits(word: number): boolean {
  return (((word + 0x46464646) | (word - 0x30303030)) & 0x80808080) === 0;
}

/** The index of a word's first byte that is not zero. */
export function firstByteSet(word: number): number {
  return (31 - Math.clz32(word & -word)) >> 3;
}

/** How many more bytes than UTF-16 units the text has for this byte. */
export function excessOf(byte: number): number {
  return byte < 0x80 ? 0 : byte < 0xc0 ? 1 : byte < 0xf0 ? 0 : -1;
}

export class Cursor {
  readonly text: string;
  readonly bytes: Uint8Array;
  readonly words: DataView;
  /** The number of bytes, without the padding. */
  readonly length: number;
  /** The offset of the next byte. */
  at = 0;
  /** Takes a byte's offset to that of its character. Whoever passes over a string keeps it true. */
  excess = 0;

  /**
   * Gives `scan` a cursor after any byte order mark, which is of no use once that returns. `utf8`
   * is the same text, if it is at hand: encoding text beyond Latin-1 takes longer than a scan.
   */
  static over<T>(text: string, utf8: Uint8Array | null, scan: (cursor: Cursor) => T): T {
    const cursor = new Cursor(text, utf8);
    try {
      return scan(cursor);
    } finally {
      cursor.bytes.fill(0, 0, cursor.length);
    }
  }

  private constructor(text: string, utf8: Uint8Array | null) {
    // A UTF-16 unit takes up to three bytes.
    const { bytes, words } = scratchOf((utf8?.length ?? 3 * text.length) + PADDING);
    this.text = text;
    this.bytes = bytes;
    this.words = words;
    if (utf8 !== null) bytes.set(utf8);
    this.length = utf8?.length ?? encoder.encodeInto(text, bytes).written;
    if (text.charCodeAt(0) === 0xfeff) {
      this.at = 3;
      this.excess = 2;
    }
  }

  /** Skips white space, and gives the byte after it without taking it; 0 at the end. */
  peek(): number {
    const byte = this.bytes[this.at];
    return byte > SPACE ? byte : this.#skipSpace();
  }

  #skipSpace(): number {
    const { bytes, words } = this;
    let { at } = this, byte = bytes[at];
    while (byte === SPACE || byte === LF || byte === CR || byte === TAB) {
      let others = words.getInt32(++at, true) ^ FOUR_SPACES;
      while (others === 0) others = words.getInt32(at += 4, true) ^ FOUR_SPACES;
      byte = bytes[at += firstByteSet(others)];
    }
    this.at = at;
    return byte;
  }

  /** The text between two offsets that have the present excess. */
  slice(start: number, end: number): string {
    return this.text.slice(start - this.excess, end - this.excess);
  }

  expected(wanted: string, at: number = this.at, found?: string): JsonSyntaxError {
    const offset = at - this.excess;
    const reason = `expected ${wanted}, found ${found ?? foundAt(this.text, offset)}`;
    return syntaxErrorAt(this.text, offset, reason);
  }
}

/** Quotes the word or character at an offset, or numbers it where it would not be visible. */
function foundAt(text: string, at: number): string {
  if (at >= text.length) return "the end of the input";
  const visible = /^(?:\w+|[ \p{L}\p{N}\p{P}\p{S}])/u.exec(text.slice(at, at + 20))?.[0];
  if (visible !== undefined) return visible === '"' ? `'"'` : `"${visible}"`;
  return `U+${text.codePointAt(at)!.toString(16).toUpperCase().padStart(4, "0")}`;
}
