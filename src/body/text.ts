// Bodies as text: the one place that decides which encoding a body is in.
import { HttpError } from "../http/http_error.ts";

const UTF_8 = new TextDecoder();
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

function decodeStrictly(bytes: Uint8Array, encoding: string): string {
  let decoder;
  try {
    decoder = new TextDecoder(encoding, { fatal: true });
  } catch {
    const name = encoding.slice(0, 80);
    throw new HttpError(415, `the body's charset "${name}" is not supported; send UTF-8`);
  }
  try {
    return decoder.decode(bytes);
  } catch {
    throw new HttpError(
      400,
      `the body is not valid ${decoder.encoding.toUpperCase()} text; send UTF-8, or name its ` +
        "charset in Content-Type",
    );
  }
}

/** Decodes by the byte order mark, else by the declared charset, else as UTF-8. */
export function decodeText(bytes: Uint8Array, declared: string | null): string {
  const encoding = markedEncoding(bytes) ?? declared ?? "utf-8";
  if (encoding === "utf-8") {
    // The lenient decoder takes under half the time, and marks whatever it could not read.
    const text = UTF_8.decode(bytes);
    if (!text.includes("\ufffd")) return text;
  }
  return decodeStrictly(bytes, encoding);
}
