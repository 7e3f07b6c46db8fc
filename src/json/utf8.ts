// Strict UTF-8 (RFC 8259 section 8.1), with the position of the first bad byte.
import { syntaxErrorAt } from "./errors.ts";

// The byte order mark is left in, for the decoder to skip exactly one.
const strict = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const lossy = new TextDecoder("utf-8", { ignoreBOM: true });

/** Decodes UTF-8, or throws a JsonSyntaxError. */
export function decodeUtf8(bytes: Uint8Array): string {
  try {
    return strict.decode(bytes);
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
  }
  // The fault is at the first replacement character that the bytes do not spell out.
  const text = lossy.decode(bytes);
  let at = 0;
  let byte = 0;
  for (; at < text.length; at++) {
    const code = text.codePointAt(at)!;
    const spelled = bytes[byte] === 0xef && bytes[byte + 1] === 0xbf && bytes[byte + 2] === 0xbd;
    if (code === 0xfffd && !spelled) break;
    byte += code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
    if (code > 0xffff) at++;
  }
  const mark = (bytes[0] << 8) | bytes[1];
  const found = mark === 0xfffe || mark === 0xfeff
    ? "a UTF-16 byte order mark"
    : `the byte 0x${bytes[byte].toString(16).toUpperCase()}`;
  throw syntaxErrorAt(text, at, `expected valid UTF-8, found ${found}`);
}
