// The parameters of a part's headers, in each of the ways that senders write them (RFC 7578 §5.1.3).
import { joinBytes } from "../runtime/bytes.ts";
import { PERCENT_ENCODED, Q_ENCODED, unescapeBytes } from "./escapes.ts";
import { decodeValue, encodingNamed } from "./text.ts";

/** Values by lowercase name. */
export type Parameters = ReadonlyMap<string, string>;

const ENCODER = new TextEncoder();

// Browsers leave a backslash as it is, even before the closing quote; many libraries escape with it.
const PARAMETER =
  /;\s*([^\s;="]+)\s*=\s*(?:"((?:[^"\\]|\\(?!"; filename=").)*|[^"]*)"\s*(?=;|$)|([^;]*))/gs;
/** RFC 2231 §4: a charset and a language. */
const LABEL = /^([^']*)'[^']*'/;
/** RFC 2047 §2. */
const ENCODED_WORD = /=\?([\w.:-]+)(?:\*[\w-]+)?\?([bq])\?([^?\s]*)\?=\s*/giy;

export function parametersOf(value: string): Parameters {
  const parameters = new Map<string, string>();
  for (const [, name, quoted, bare] of value.matchAll(PARAMETER)) {
    const text = quoted?.includes('"') ? quoted.replace(/\\(["\\])/g, "$1") : quoted ?? bare.trim();
    parameters.set(name.toLowerCase(), text);
  }
  return parameters;
}

/** The text of the parameter `name`, with its encoding undone; or null. */
export function textOf(parameters: Parameters, name: string): string | null {
  const plain = parameters.get(name);
  const extended = extendedText(parameters, name, plain !== undefined);
  if (extended !== null || plain === undefined) return extended;
  // These are the only three escapes that HTML's form encoding makes.
  return wordsText(plain) ?? plain.replace(/%(?:22|0D|0A)/g, decodeURIComponent);
}

/** `name*`, or the sections `name*0*`, `name*1`… (RFC 2231), which RFC 7578 §4.2 forbids in vain. */
function extendedText(parameters: Parameters, name: string, hasPlain: boolean): string | null {
  const keys = parameters.has(`${name}*`) ? [`${name}*`] : sectionKeys(parameters, name);
  if (keys.length === 0) return null;
  const label = keys[0].endsWith("*") ? LABEL.exec(parameters.get(keys[0])!) : null;
  const charset = label?.[1].toLowerCase() || "utf-8";
  if (hasPlain && (label === null || encodingNamed(charset) === null)) return null;
  const sections = keys.map((key, index) => {
    const bytes = ENCODER.encode(parameters.get(key)!.slice(index === 0 ? label?.[0].length : 0));
    return key.endsWith("*") ? unescapeBytes(bytes, PERCENT_ENCODED) : bytes;
  });
  return decodeValue(joinBytes(sections), charset, `a part's ${name}*`);
}

function sectionKeys(parameters: Parameters, name: string): string[] {
  const keys: string[] = [];
  for (;;) {
    const key = `${name}*${keys.length}`;
    if (parameters.has(`${key}*`)) keys.push(`${key}*`);
    else if (parameters.has(key)) keys.push(key);
    else return keys;
  }
}

/** A value that is nothing but encoded words, as .NET writes one; null for any other. */
function wordsText(value: string): string | null {
  if (!value.startsWith("=?")) return null;
  const words = [...value.matchAll(ENCODED_WORD)];
  if (words.map(([word]) => word).join("") !== value) return null;
  try {
    return words.map(([, charset, coding, text]) => {
      const bytes = coding.toLowerCase() === "b"
        ? Uint8Array.fromBase64(text)
        : unescapeBytes(ENCODER.encode(text), Q_ENCODED);
      return decodeValue(bytes, charset, "a word");
    }).join("");
  } catch {
    // RFC 2047 §6.3: a file may really have such a name.
    return null;
  }
}
