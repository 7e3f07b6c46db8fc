// The bytes of the HTTP/1.1 grammar, as constants and 256-entry tables.
import { isToken } from "../http/syntax.ts";

export const LF = 0x0a;
export const CR = 0x0d;
export const SPACE = 0x20;
export const COLON = 0x3a;

function table(test: (byte: number) => boolean): Uint8Array {
  return Uint8Array.from({ length: 256 }, (_, byte) => Number(test(byte)));
}

/** `tchar` (RFC 9110 §5.6.2). */
export const TOKEN: Uint8Array = table((byte) => isToken(String.fromCharCode(byte)));

/** All but space and controls: wider than RFC 3986, since real clients leave targets unescaped. */
export const TARGET: Uint8Array = table((byte) => byte > SPACE && byte !== 0x7f);

/** `field-vchar`, space and tab (RFC 9110 §5.5). */
export const FIELD_TEXT: Uint8Array = table((byte) =>
  byte === 0x09 || (byte >= SPACE && byte !== 0x7f)
);

/**
 * Where the run of `FIELD_TEXT` from `start` ends. It takes four bytes at a step, since values are
 * most of a head. `view` is of the same bytes.
 */
export function fieldTextEnd(
  bytes: Uint8Array,
  view: DataView,
  start: number,
  end: number,
): number {
  let i = start;
  for (; i + 4 <= end; i += 4) {
    const word = view.getInt32(i, true);
    // Taking 0x20 sets the top bit of a control character, and adding 1 that of DEL or a high byte.
    if ((((word - 0x20202020) | (word + 0x01010101)) & 0x80808080) !== 0) break;
  }
  while (i < end && FIELD_TEXT[bytes[i]] === 1) i++;
  return i;
}

/** A byte as an error message names it. */
export function nameOf(byte: number): string {
  if (byte === CR) return "a bare CR";
  if (byte === LF) return "a bare LF (lines end in CRLF)";
  if (byte === SPACE) return "a space";
  if (byte === 0) return "a NUL";
  if (byte > SPACE && byte < 0x7f) return `"${String.fromCharCode(byte)}"`;
  return `the byte 0x${byte.toString(16).padStart(2, "0")}`;
}

const UTF_8 = new TextDecoder("utf-8", { ignoreBOM: true });

/** The text of bytes that are all ASCII; otherwise null. */
export function asciiText(bytes: Uint8Array): string | null {
  const text = UTF_8.decode(bytes);
  return text.length === bytes.length && !text.includes("\ufffd") ? text : null;
}

/** One character per byte. (`TextDecoder`'s "latin1" is Windows-1252, which is not that.) */
export function byteText(bytes: Uint8Array): string {
  let text = "";
  for (let i = 0; i < bytes.length; i += 4096) {
    text += String.fromCharCode(...bytes.subarray(i, i + 4096));
  }
  return text;
}

/** A target's raw bytes as UTF-8 text, or else with those over 0x7f percent-encoded. */
export function targetText(bytes: Uint8Array): string {
  const text = UTF_8.decode(bytes);
  if (!text.includes("\ufffd")) return text;
  return byteText(bytes).replace(
    /[\x80-\xff]/g,
    (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

const ENCODER = new TextEncoder();

/** Fills `into` with `text`, one byte per character. Both have the same length. */
export function writeByteText(text: string, into: Uint8Array): void {
  if (ENCODER.encodeInto(text, into).read === text.length) return;
  for (let i = 0; i < text.length; i++) into[i] = text.charCodeAt(i);
}
