// Percent-encoding and decoding (RFC 3986 section 2.1), with UTF-8 for text.
import {
  isEscapeAt,
  isIn,
  isWideIn,
  PATH,
  PERCENT,
  QUERY,
  QUERY_PARAM,
  REG_NAME,
  SEGMENT,
  skip,
  skipEncoded,
  UCSCHAR,
  USERINFO,
} from "./chars.ts";
import { describeValue, Fault } from "./error.ts";
import { escapeFault } from "./scan.ts";

/** Where in a URI the result of {@linkcode percentEncode} will stand. */
export type UriComponent =
  | "userinfo"
  | "username"
  | "password"
  | "host"
  | "path"
  | "path-segment"
  | "query"
  | "query-param"
  | "fragment";

const ALLOWED: Record<UriComponent, number> = {
  "userinfo": USERINFO,
  "username": REG_NAME,
  "password": USERINFO,
  "host": REG_NAME,
  "path": PATH,
  "path-segment": SEGMENT,
  "query": QUERY,
  "query-param": QUERY_PARAM,
  "fragment": QUERY,
};

const HEX = "0123456789ABCDEF";

/**
 * Encodes data for one place in a URI: every `%`, and whatever may not stand there. Text is encoded
 * as UTF-8.
 *
 * ```ts
 * import { percentEncode } from "@amoeba/amoeba/uri";
 *
 * percentEncode("a/b é", "path"); // "a/b%20%C3%A9"
 * percentEncode("a/b é", "path-segment"); // "a%2Fb%20%C3%A9"
 * percentEncode("r&d=1+1", "query-param"); // "r%26d%3D1%2B1"
 * ```
 *
 * @throws {UriSyntaxError} If the text holds a lone surrogate, which has no UTF-8 form.
 */
export function percentEncode(data: string | Uint8Array, component: UriComponent): string {
  if (!Object.hasOwn(ALLOWED, component)) {
    throw new TypeError(
      `Cannot percent-encode for ${describeValue(component)}: ` +
        `name one of the components ${Object.keys(ALLOWED).join(", ")}`,
    );
  }
  const set = ALLOWED[component];
  if (typeof data === "string") {
    checkWellFormed("percent-encode", data);
    return encodeOutside(data, set, skip);
  }
  if (!(data instanceof Uint8Array)) {
    throw new TypeError(`Cannot percent-encode ${describeValue(data)}: pass a string or bytes`);
  }
  let encoded = "";
  for (const byte of data) encoded += isIn(byte, set) ? String.fromCharCode(byte) : escape(byte);
  return encoded;
}

/**
 * Decodes every escape once, as UTF-8. A `+` stays a plus.
 *
 * @throws {UriSyntaxError} If a `%` starts no escape, or the octets are not UTF-8.
 */
export function percentDecode(text: string): string {
  checkEscapes(text);
  try {
    return decodeURIComponent(text);
  } catch {
    const expected = "an escape of valid UTF-8 (read other octets with percentDecodeBytes)";
    throw new Fault(findInvalidUtf8(text), expected).toError("percent-decode", text);
  }
}

/**
 * Decodes every escape once, to the exact octets. Other characters give their UTF-8.
 *
 * @throws {UriSyntaxError} If a `%` starts no escape, or the text holds a lone surrogate.
 */
export function percentDecodeBytes(text: string): Uint8Array<ArrayBuffer> {
  checkEscapes(text);
  checkWellFormed("percent-decode", text);
  const bytes = new TextEncoder().encode(text);
  let length = 0;
  for (let index = 0; index < bytes.length; index++) {
    const byte = bytes[index];
    bytes[length++] = byte === PERCENT
      ? hexValue(bytes[++index]) << 4 | hexValue(bytes[++index])
      : byte;
  }
  return length === bytes.length ? bytes : bytes.slice(0, length);
}

let decoder: TextDecoder | undefined;

/** Reads UTF-8, with U+FFFD for what is not, and keeps a byte order mark. */
export function decodeUtf8(bytes: Uint8Array): string {
  return (decoder ??= new TextDecoder("utf-8", { ignoreBOM: true })).decode(bytes);
}

/** Decodes part of a valid URI, with U+FFFD for octets that are not UTF-8. */
export function decodeLossy(text: string): string {
  return text.includes("%") ? decodeUtf8(percentDecodeBytes(text)) : text;
}

/** One escape, or the two to four that a lead octet says make one character. */
const ESCAPED_CHARACTER = /%[cd].%[89ab].|%e.(?:%[89ab].){2}|%f[0-4](?:%[89ab].){3}|%../gi;
/** Escapes that have the shape of UTF-8, but are overlong, a surrogate or past U+10FFFF. */
const NOT_UTF8 = /^%(?:c[01]|e0%[89]|ed%[ab]|f0%8|f4%[9ab])/i;

/**
 * In part of a valid reference, decodes the characters of a set, and writes the other escapes in
 * upper case. Bidirectional controls stay encoded, those newer than RFC 3987 too.
 */
export function decodeAllowed(text: string, set: number): string {
  if (!text.includes("%")) return text;
  return text.replace(ESCAPED_CHARACTER, (escapes) => {
    if (escapes.length === 3) {
      const octet = parseInt(escapes.slice(1), 16);
      if (isIn(octet, set)) return String.fromCharCode(octet);
    } else if ((set & UCSCHAR) !== 0 && !NOT_UTF8.test(escapes)) {
      const char = decodeURIComponent(escapes);
      if (isWideIn(char.codePointAt(0)!, set) && !/\p{Bidi_Control}/u.test(char)) return char;
    }
    return escapes.toUpperCase();
  });
}

/** Encodes what is outside a set, but keeps escapes. A lone surrogate is encoded as U+FFFD. */
export function encodeKeepingEscapes(text: string, set: number): string {
  return encodeOutside(text.toWellFormed(), set, skipEncoded);
}

function encodeOutside(text: string, set: number, skipAllowed: typeof skip): string {
  let encoded = "";
  for (let start = 0;;) {
    const stop = skipAllowed(text, start, set);
    encoded += text.slice(start, stop);
    if (stop === text.length) return encoded;
    start = stop;
    while (start < text.length && text.charCodeAt(start) > 0x7f) start++;
    encoded += start > stop
      ? encodeURIComponent(text.slice(stop, start))
      : escape(text.charCodeAt(start++));
  }
}

function escape(byte: number): string {
  return "%" + HEX[byte >> 4] + HEX[byte & 0xf];
}

function hexValue(digit: number): number {
  // The low four bits of "A" and "a" are 1, and only letters have bit 6 set.
  return (digit & 0xf) + (digit >> 6) * 9;
}

function checkEscapes(text: string): void {
  if (typeof text !== "string") {
    throw new TypeError(`Cannot percent-decode ${describeValue(text)}: pass a string`);
  }
  for (let index = text.indexOf("%"); index >= 0; index = text.indexOf("%", index + 3)) {
    if (!isEscapeAt(text, index)) throw escapeFault(text, index).toError("percent-decode", text);
  }
}

function checkWellFormed(action: string, text: string): void {
  if (text.isWellFormed()) return;
  const index = text.search(/\p{Surrogate}/u);
  throw new Fault(index, "a whole character, not half a surrogate pair").toError(action, text);
}

/** The index of the escape that starts the first ill-formed UTF-8 sequence. There must be one. */
function findInvalidUtf8(text: string): number {
  for (let index = text.indexOf("%");;) {
    const lead = parseInt(text.slice(index + 1, index + 3), 16);
    const end = index + 3 * (lead < 0x80 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4);
    try {
      decodeURIComponent(text.slice(index, end));
    } catch {
      return index;
    }
    index = text.indexOf("%", end);
  }
}
