// Bodies as text: the one place that decides which encoding a body is in.
import { HttpError } from "../http/http_error.ts";

const UTF_8 = new TextDecoder("utf-8", { ignoreBOM: true });
/** A charset parameter, or another one's quoted value, inside which nothing counts. */
const CHARSET = /;\s*charset\s*=\s*["']?([^"';\s]+)|"(?:[^"\\]|\\.)*"?/gi;

/** The charset that a `Content-Type` names, in lower case; or null. */
export function declaredEncoding(contentType: string | null): string | null {
  if (!contentType?.includes(";")) return null;
  CHARSET.lastIndex = 0;
  for (let match; (match = CHARSET.exec(contentType)) !== null;) {
    if (match[1] !== undefined) return match[1].toLowerCase();
  }
  return null;
}

/** The encoding that a byte order mark names, or null. */
export function markedEncoding(bytes: Uint8Array): string | null {
  const a = bytes[0], b = bytes[1];
  if (a === 0xef && b === 0xbb && bytes[2] === 0xbf) return "utf-8";
  if (a === 0xff && b === 0xfe) return bytes[2] === 0 && bytes[3] === 0 ? "utf-32le" : "utf-16le";
  if (a === 0xfe && b === 0xff) return "utf-16be";
  return a === 0 && b === 0 && bytes[2] === 0xfe && bytes[3] === 0xff ? "utf-32be" : null;
}

/** JSON starts with an ASCII character and has no NUL, so a zero byte there gives UTF-16 away. */
export function unmarkedJsonEncoding(bytes: Uint8Array): string | null {
  return bytes[0] === 0 ? "utf-16be" : bytes[1] === 0 ? "utf-16le" : null;
}

/** The standard name of the encoding that a label such as "latin1" stands for; null if unknown. */
export function encodingNamed(label: string): string | null {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return null;
  }
}

/** The text, with any byte order mark left in; null if the bytes are not valid in the encoding. */
export function tryDecode(bytes: Uint8Array, encoding: string): string | null {
  if (encoding === "utf-8") {
    // The lenient decoder takes under half the time, and marks whatever it could not read.
    const text = UTF_8.decode(bytes);
    if (!text.includes("\ufffd")) return text;
  }
  try {
    return new TextDecoder(encoding, { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    return null;
  }
}

/** Decodes a piece of a body, in which a mark is mere text. `what` names it in an error. */
export function decodeValue(bytes: Uint8Array, encoding: string, what: string): string {
  const text = tryDecode(bytes, encoding);
  if (text !== null) return text;
  const name = encodingNamed(encoding)?.toUpperCase();
  if (name === undefined) {
    const label = encoding.slice(0, 80);
    throw new HttpError(415, `${what}'s charset "${label}" is not supported; send UTF-8`);
  }
  throw new HttpError(
    400,
    `${what} is not valid ${name} text; send UTF-8, or name its charset in Content-Type`,
  );
}

/** Decodes by the byte order mark, else by the declared charset, else as UTF-8. */
export function decodeText(bytes: Uint8Array, declared: string | null, what = "the body"): string {
  const marked = markedEncoding(bytes);
  const content = marked === null ? bytes : bytes.subarray(marked === "utf-8" ? 3 : 2);
  return decodeValue(content, marked ?? declared ?? "utf-8", what);
}
