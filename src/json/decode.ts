// RFC 8259 by recursive descent, in one pass. The nesting limit bounds the recursion.
import { EXACT_DIGITS, PART_DIGITS, toDouble } from "./decimal.ts";
import { abridge, describe, type JsonSyntaxError, syntaxErrorAt } from "./errors.ts";
import { MAX_DEPTH, MAX_UINT, MIN_INT } from "./limits.ts";
import { decodeUtf8 } from "./utf8.ts";
import { type JsonValue, node } from "./value.ts";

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

/** No 64-bit integer has more digits than this. */
const INTEGER_DIGITS = 20;
/** From this length V8 makes a slice a view, which would keep the whole document in memory. */
const VIEW_LENGTH = 13;
const KEPT_LENGTH = 64;
const recentKeys: string[] = new Array(256).fill("");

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
      if (code === SPACE) continue;
      if (code < SPACE && (code === LF || code === CR || code === TAB)) continue;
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

  // The first push reserves 17 slots, so short arrays are made whole: on a document of pairs,
  // that spares the collector most of its work.
  #list(depth: number): JsonValue {
    if (!this.#open(depth, CLOSE_LIST)) return node("list", arrayOf());
    const first = this.#value(depth);
    if (!this.#more(CLOSE_LIST)) return node("list", arrayOf(first));
    const items: JsonValue[] = arrayOf(first, this.#value(depth));
    while (this.#more(CLOSE_LIST)) items.push(this.#value(depth));
    return node("list", items);
  }

  #object(depth: number): JsonValue {
    if (!this.#open(depth, CLOSE_OBJECT)) return node("object", arrayOf());
    const first = this.#field(depth);
    if (!this.#more(CLOSE_OBJECT)) return node("object", arrayOf(first));
    const fields: [string, JsonValue][] = arrayOf(first, this.#field(depth));
    while (this.#more(CLOSE_OBJECT)) fields.push(this.#field(depth));
    return node("object", fields);
  }

  #field(depth: number): [string, JsonValue] {
    if (this.#peek() !== QUOTE) throw this.#expected("a key in double quotes");
    const key = this.#key();
    if (this.#peek() !== COLON) throw this.#expected('":"');
    this.#at++;
    return arrayOf(key, this.#value(depth));
  }

  /** Keys repeat, so a key is first compared with the last one that began the same way. */
  #key(): string {
    const text = this.#text;
    const start = this.#at + 1;
    const slot =
      (codeAt(text, start) * 31 + codeAt(text, start + 2) * 7 + codeAt(text, start + 4)) & 255;
    const known = recentKeys[slot];
    if (codeAt(text, start + known.length) === QUOTE && text.startsWith(known, start)) {
      this.#at = start + known.length + 1;
      return known;
    }
    const key = this.#string();
    // A key with an escape is shorter than its literal, and must not be compared with text.
    if (key.length <= KEPT_LENGTH && key.length === this.#at - start - 1) recentKeys[slot] = key;
    return key;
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
    let high = 0;
    let low = 0;
    let digits = 0;
    let dot = -1;
    let at = first;
    for (; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (isDigit(code)) {
        if (digits++ < PART_DIGITS) high = (high * 10 + code - ZERO) | 0;
        else low = (low * 10 + code - ZERO) | 0;
      } else if (code === DOT && dot === -1 && digits > 0) dot = at;
      else break;
    }
    if (digits === 0 || dot === at - 1) throw this.#expected("a digit", at);
    if ((dot === -1 ? at : dot) > first + 1 && text.charCodeAt(first) === ZERO) {
      throw this.#expected("a number without a leading zero", first);
    }
    this.#at = at;

    if (this.#exponent()) return this.#float(start);
    if (dot !== -1) {
      const size = toDouble(high, low, digits, at - dot - 1);
      return Number.isNaN(size) ? this.#float(start) : node("float", negative ? -size : size);
    }
    if (digits <= EXACT_DIGITS) {
      const size = digits <= PART_DIGITS ? high : toDouble(high, low, digits, 0);
      if (!negative) return node("uint", toBigInt(size));
      return size === 0 ? node("float", -0) : node("int", toBigInt(-size));
    }
    if (digits <= INTEGER_DIGITS) {
      const exact = BigInt(text.slice(start, at));
      if (exact >= MIN_INT && exact <= MAX_UINT) return node(negative ? "int" : "uint", exact);
    }
    return this.#float(start);
  }

  /** Takes an exponent, if there is one. */
  #exponent(): boolean {
    const text = this.#text;
    const letter = codeAt(text, this.#at);
    if (letter !== LOWER_E && letter !== UPPER_E) return false;
    const sign = codeAt(text, ++this.#at);
    if (sign === PLUS || sign === MINUS) this.#at++;
    if (!isDigit(codeAt(text, this.#at))) throw this.#expected("a digit");
    while (isDigit(codeAt(text, this.#at))) this.#at++;
    return true;
  }

  /** The literal just taken, which began at `start`, as a float. */
  #float(start: number): JsonValue {
    const literal = this.#text.slice(start, this.#at);
    const float = Number(literal);
    if (Number.isFinite(float)) return node("float", float);
    const reason = `expected a number that fits a 64-bit float, found ${abridge(literal)}`;
    throw syntaxErrorAt(this.#text, start, reason);
  }

  #expected(wanted: string, at = this.#at): JsonSyntaxError {
    return syntaxErrorAt(this.#text, at, `expected ${wanted}, found ${foundAt(this.#text, at)}`);
  }
}

/**
 * In place of an array literal. After a large document, V8 may decide that a literal's arrays live
 * long and belong in its old generation, which makes all later decoding four times as slow.
 */
function arrayOf<T extends unknown[]>(...items: T): T {
  return items;
}

/** Never reads past the end, which would make V8 recompile the caller into slower code. */
function codeAt(text: string, at: number): number {
  return at < text.length ? text.charCodeAt(at) : END;
}

/** V8 makes a bigint inline from a 32-bit integer, and by a slow call from any other number. */
function toBigInt(integer: number): bigint {
  return (integer | 0) === integer ? BigInt(integer | 0) : BigInt(integer);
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
