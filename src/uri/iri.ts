// Maps an IRI reference to a URI reference (RFC 3987 section 3.1).
import { describeValue, Fault } from "./error.ts";
import { scan } from "./scan.ts";

/** The text of the URI reference for an IRI reference. An error's index is into the IRI. */
export function iriToUriText(iri: string, needsScheme: boolean): string {
  if (typeof iri !== "string") {
    throw new TypeError(`Cannot convert IRI ${describeValue(iri)}: pass a string`);
  }
  const queryEnd = iri.includes("#") ? iri.indexOf("#") : iri.length;
  const queryStart = iri.includes("?") ? iri.indexOf("?") : iri.length;
  // A character that an IRI may not hold is left as it is, for the scanner to refuse.
  const text = iri.replace(/\P{ASCII}/gu, (char, index) => {
    const code = char.codePointAt(0)!;
    const inQuery = index > queryStart && index < queryEnd;
    return isUcschar(code) || (inQuery && isPrivate(code)) ? encodeURIComponent(char) : char;
  });
  const result = scan(text, needsScheme);
  if (!(result instanceof Fault)) return text;
  throw new Fault(indexInIri(iri, result.index), result.expected).toError("convert IRI", iri);
}

/** `ucschar` of section 2.2, less the bidirectional formatting characters that 4.1 forbids. */
function isUcschar(code: number): boolean {
  if (code === 0x200e || code === 0x200f || (code >= 0x202a && code <= 0x202e)) return false;
  if (code <= 0xffff) {
    return (code >= 0xa0 && code <= 0xd7ff) || (code >= 0xf900 && code <= 0xfdcf) ||
      (code >= 0xfdf0 && code <= 0xffef);
  }
  return (code & 0xffff) <= 0xfffd && (code < 0xe0000 || (code >= 0xe1000 && code < 0xf0000));
}

/** `iprivate` of section 2.2. */
function isPrivate(code: number): boolean {
  return (code >= 0xe000 && code <= 0xf8ff) || (code >= 0xf0000 && (code & 0xffff) <= 0xfffd);
}

function indexInIri(iri: string, encodedIndex: number): number {
  let index = 0;
  let encodedLength = 0;
  for (const char of iri) {
    const code = char.codePointAt(0)!;
    encodedLength += code < 0x80 ? 1 : code < 0x800 ? 6 : code < 0x10000 ? 9 : 12;
    if (encodedLength > encodedIndex) break;
    index += char.length;
  }
  return index;
}
