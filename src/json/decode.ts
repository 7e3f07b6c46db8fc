// RFC 8259 by recursive descent, in one pass. The nesting limit bounds the recursion.
import { abridge, describe, type JsonSyntaxError, syntaxErrorAt } from "./errors.ts";
import { MAX_DEPTH, MAX_UINT, MIN_INT, node } from "./node.ts";
import { decodeUtf8 } from "./utf8.ts";
import type { JsonValue } from "./value.ts";

const END = -1;
const TAB = 0x09;
const LF = 0x0a;
const CR = 0x0d;
const SPACE = 0x20;
const QUOTE = 0x22;
const PLUS = 0x2b;
const COMMA = 0x2c;
const MINUS = 0x2d;
const DOT = 0x2e;
const ZERO = 0x30;
const NINE = 0x39;
const COLON = 0x3a;
const UPPER_E = 0x45;
const OPEN_LIST = 0x5b;
const BACKSLASH = 0x5c;
const CLOSE_LIST = 0x5d;
const LOWER_E = 0x65;
const LOWER_F = 0x66;
const LOWER_N = 0x6e;
const LOWER_T = 0x74;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;

/** Any integer of this many digits is exact in a `number`. */
const EXACT_DIGITS = 15;
/** No 64-bit integer has more digits than this. */
const INTEGER_DIGITS = 20;
/** From this length V8 makes a slice a view, which would keep the whole document in memory. */
const VIEW_LENGTH = 13;

/**
 * Decodes one JSON document, strictly by RFC 8259. Bytes must be UTF-8. A leading byte order mark
 * is skipped.
 *
 * @throws {JsonSyntaxError} With the line, the column and what was expected there.
 */
export function decodeJson(input: string | Uint8Array): JsonValue {
  if (typeof input === "string") return new Decoder(input).document();
  if (input instanceof Uint8Array) return new Decoder(decodeUtf8(input)).document();
  throw new TypeError(`Cannot decode JSON from ${describe(input)}: pass a string or a Uint8Array`);
}

class Decoder {
  readonly #text: string;
  #at: number;

  constructor(text: string) {
    this.#text = text;
    this.#at = text.startsWith("\uFEFF") ? 1 : 0;
  }

  document(): JsonValue {
    const value = this.#value(0);
    if (this.#peek() !== END) throw this.#expected("the end of the input");
    return value;
  }

  /** Skips white space, and gives the code after it without taking it. */
  #peek(): number {
    const text = this.#text;
    for (let at = this.#at; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === SPACE || code === LF || code === CR || code === TAB) continue;
      this.#at = at;
      return code;
    }
    this.#at = text.length;
    return END;
  }

  #value(depth: number): JsonValue {
    const code = this.#peek();
    if (code === QUOTE) return node("string", this.#string());
    if (code === MINUS || isDigit(code)) return this.#number();
    if (code === OPEN_OBJECT) return this.#object(depth + 1);
    if (code === OPEN_LIST) return this.#list(depth + 1);
    if (code === LOWER_N && this.#take("null")) return node("null", null);
    if (code === LOWER_T && this.#take("true")) return node("bool", true);
    if (code === LOWER_F && this.#take("false")) return node("bool", false);
    throw this.#expected("a value");
  }

  #take(word: string): boolean {
    if (!this.#text.startsWith(word, this.#at)) return false;
    this.#at += word.length;
    return true;
  }

  /** Takes an opening bracket, and tells whether a member follows. */
  #open(depth: number, close: number): boolean {
    if (depth > MAX_DEPTH) throw this.#expected(`at most ${MAX_DEPTH} levels of nesting`);
    this.#at++;
    if (this.#peek() !== close) return true;
    this.#at++;
    return false;
  }

  /** Takes what comes after a member, and tells whether another follows. */
  #more(close: number): boolean {
    const code = this.#peek();
    if (code !== COMMA && code !== close) {
      throw this.#expected(`"," or "${String.fromCharCode(close)}"`);
    }
    this.#at++;
    return code === COMMA;
  }

  #list(depth: number): JsonValue {
    const items: JsonValue[] = [];
    if (this.#open(depth, CLOSE_LIST)) {
      do items.push(this.#value(depth)); while (this.#more(CLOSE_LIST));
    }
    return node("list", items);
  }

  #object(depth: number): JsonValue {
    const fields: [string, JsonValue][] = [];
    if (this.#open(depth, CLOSE_OBJECT)) {
      do {
        if (this.#peek() !== QUOTE) throw this.#expected("a key in double quotes");
        const key = this.#string();
        if (this.#peek() !== COLON) throw this.#expected('":"');
        this.#at++;
        fields.push([key, this.#value(depth)]);
      } while (this.#more(CLOSE_OBJECT));
    }
    return node("object", fields);
  }

  #string(): string {
    const text = this.#text;
    const start = this.#at + 1;
    let escaped = false;
    for (let at = start; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === QUOTE) {
        this.#at = at + 1;
        if (!escaped && at - start < VIEW_LENGTH) return text.slice(start, at);
        return JSON.parse(text.slice(start - 1, at + 1));
      }
      if (code === BACKSLASH) {
        escaped = true;
        at = this.#escapeEnd(at + 1);
      } else if (code < SPACE) {
        throw this.#expected("a closing quote, or an escape for the control character", at);
      }
    }
    throw this.#expected("a closing quote", text.length);
  }

  /** Checks the escape whose letter is at `at`, and gives the offset of its last character. */
  #escapeEnd(at: number): number {
    const text = this.#text;
    if (text[at] !== "u") {
      if (at < text.length && '"\\/bfnrt'.includes(text[at])) return at;
      throw this.#expected('one of " \\ / b f n r t u after the backslash', at);
    }
    for (let digit = at + 1; digit <= at + 4; digit++) {
      if (!isHex(text.charCodeAt(digit))) throw this.#expected("four hex digits after \\u", digit);
    }
    return at + 4;
  }

  // number = [ minus ] int [ frac ] [ exp ]
  #number(): JsonValue {
    const text = this.#text;
    const start = this.#at;
    const negative = text.charCodeAt(start) === MINUS;
    const first = negative ? start + 1 : start;
    const integerEnd = this.#digitsEnd(first);
    const digits = integerEnd - first;
    if (digits > 1 && text.charCodeAt(first) === ZERO) {
      throw this.#expected("a number without a leading zero", first);
    }
    let at = integerEnd;
    if (codeAt(text, at) === DOT) at = this.#digitsEnd(at + 1);
    if (codeAt(text, at) === LOWER_E || codeAt(text, at) === UPPER_E) {
      const sign = codeAt(text, at + 1);
      at = this.#digitsEnd(sign === PLUS || sign === MINUS ? at + 2 : at + 1);
    }
    this.#at = at;

    if (at === integerEnd && digits <= EXACT_DIGITS) {
      let size = 0;
      for (let i = first; i < at; i++) size = size * 10 + (text.charCodeAt(i) - ZERO);
      if (!negative) return node("uint", BigInt(size));
      return size === 0 ? node("float", -0) : node("int", BigInt(-size));
    }
    const literal = text.slice(start, at);
    if (at === integerEnd && digits <= INTEGER_DIGITS) {
      const exact = BigInt(literal);
      if (exact >= MIN_INT && exact <= MAX_UINT) return node(negative ? "int" : "uint", exact);
    }
    const float = Number(literal);
    if (Number.isFinite(float)) return node("float", float);
    const reason = `expected a number that fits a 64-bit float, found ${abridge(literal)}`;
    throw syntaxErrorAt(text, start, reason);
  }

  /** The offset after one or more digits. */
  #digitsEnd(start: number): number {
    const text = this.#text;
    let at = start;
    while (at < text.length && isDigit(text.charCodeAt(at))) at++;
    if (at === start) throw this.#expected("a digit", at);
    return at;
  }

  #expected(wanted: string, at = this.#at): JsonSyntaxError {
    return syntaxErrorAt(this.#text, at, `expected ${wanted}, found ${foundAt(this.#text, at)}`);
  }
}

/** Never reads past the end, which would make V8 recompile the caller into slower code. */
function codeAt(text: string, at: number): number {
  return at < text.length ? text.charCodeAt(at) : END;
}

function isDigit(code: number): boolean {
  return code >= ZERO && code <= NINE;
}

function isHex(code: number): boolean {
  return isDigit(code) || (code >= 0x41 && code <= 0x46) || (code >= 0x61 && code <= 0x66);
}

/** Quotes the word or character at an offset, or numbers it where it would not be visible. */
function foundAt(text: string, at: number): string {
  if (at >= text.length) return "the end of the input";
  const visible = /^(?:\w+|[ \p{L}\p{N}\p{P}\p{S}])/u.exec(text.slice(at, at + 20))?.[0];
  if (visible !== undefined) return visible === '"' ? `'"'` : `"${visible}"`;
  return `U+${text.codePointAt(at)!.toString(16).toUpperCase().padStart(4, "0")}`;
}
