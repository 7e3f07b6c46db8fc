// The field grammar of RFC 9110 §5, for text that a program hands us.
import { quote } from "../runtime/check.ts";

const TOKEN = /^[!#$%&'*+\-.^_`|~0-9A-Za-z]+$/;
const NOT_FIELD_TEXT = /[^\t\x20-\x7e\x80-\xff]/;
const NOT_ASCII_TEXT = /[^\t\x20-\x7e]/;
const BEYOND_ASCII = /[\x80-\uffff]+/g;

/** In the fields that hold addresses, what is an address. */
const ADDRESSES = new Map([
  ["location", /.+/gs],
  ["content-location", /.+/gs],
  ["refresh", /.+/gs],
  ["link", /<[^<>]*>/g],
]);

/** Whether `text` is a token: what a method, a header name or a cookie name must be. */
export function isToken(text: unknown): text is string {
  return typeof text === "string" && TOKEN.test(text);
}

/** RFC 3987 §3.1. A header that came through `fetch` has one character for each byte of UTF-8. */
function escapeBeyondAscii(text: string): string {
  if (/^[\x80-\xff]+$/.test(text)) {
    const escaped = text.replace(/./g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
    try {
      return encodeURI(decodeURI(escaped));
    } catch {
      // They are letters, not bytes.
    }
  }
  return encodeURI(text.toWellFormed());
}

function escapeAddresses(name: string, value: string): string {
  const address = ADDRESSES.get(name.toLowerCase());
  if (address === undefined) return value;
  return value.replace(address, (text) => text.replace(BEYOND_ASCII, escapeBeyondAscii));
}

/** Returns the value as text, or throws if the field would break the message. */
export function checkField(name: string, value: string | number): string {
  if (!isToken(name)) {
    throw new TypeError(
      `Cannot set header ${quote(name)}: a name has only letters, digits and !#$%&'*+-.^_\`|~`,
    );
  }
  if (Number.isFinite(value)) return String(value);
  if (typeof value !== "string") {
    throw new TypeError(`Cannot set header "${name}": expected a string, found ${quote(value)}`);
  }
  if (!NOT_ASCII_TEXT.test(value)) return value;
  value = escapeAddresses(name, value);
  if (NOT_FIELD_TEXT.test(value)) {
    throw new TypeError(
      `Cannot set header "${name}" to ${quote(value)}: a value cannot hold line breaks, control ` +
        "characters or characters beyond U+00FF; encode it, say with encodeURIComponent",
    );
  }
  return value;
}

/** Throws unless `headers` is an object of names and values: a `Headers` would pass for an empty one. */
export function checkFieldRecord(action: string, headers: unknown): void {
  if (typeof headers === "object" && headers !== null && !(Symbol.iterator in headers)) return;
  throw new TypeError(
    `Cannot ${action}: headers must be an object like { "Name": "value" }, found ${quote(headers)}`,
  );
}

/** Whether a character code is a space or a tab, the only white space in a field. */
export function isBlank(code: number): boolean {
  return code === 0x20 || code === 0x09;
}

/** The part of `text` from `start` to `end`, without the spaces and tabs around it. */
export function trimBlanks(text: string, start = 0, end: number = text.length): string {
  while (start < end && isBlank(text.charCodeAt(start))) start++;
  while (end > start && isBlank(text.charCodeAt(end - 1))) end--;
  return text.slice(start, end);
}

/** The members of a comma-separated list of tokens, in lower case (RFC 9110 §5.6.1). */
export function tokenList(value: string | null): string[] {
  if (value === null) return [];
  return value.toLowerCase().split(",").map((member) => trimBlanks(member)).filter(Boolean);
}
