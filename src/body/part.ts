// What one part of a multipart form means (RFC 7578 §4.2 to §4.8).
import { QUOTED_PRINTABLE, unescapeBytes } from "./escapes.ts";
import { malformed, type Part } from "./multipart.ts";
import { parametersOf, textOf } from "./parameters.ts";
import { decodeValue } from "./text.ts";

/** What a part's `Content-Disposition` says. */
export interface Disposition {
  /** Null unless the part is `form-data` with a name. */
  readonly name: string | null;
  readonly filename: string | null;
}

/** The codings that change nothing, and what careless senders write for them. */
const IDENTITY = /^(?:[78]-?bit|binary|utf-?8|)$/;
const LENIENT = new TextDecoder();

/** `charset` is that of the header's raw bytes. */
export function dispositionOf(part: Part, charset: string): Disposition {
  const header = decodeValue(part.disposition, charset, "a part's name or filename");
  const parameters = parametersOf(header);
  return {
    name: /^[ \t]*form-data/i.test(header) ? textOf(parameters, "name") : null,
    filename: textOf(parameters, "filename"),
  };
}

/** Whether a part has an ASCII `name`, which can be told before the charset is known. */
export function isNamed(part: Part, name: string): boolean {
  const header = LENIENT.decode(part.disposition);
  return header.includes(name) && parametersOf(header).get("name") === name;
}

/** The part's bytes, with any `Content-Transfer-Encoding` undone (§4.7). */
export function contentOf({ coding, content }: Part): Uint8Array<ArrayBuffer> {
  if (IDENTITY.test(coding)) return content;
  if (coding === "quoted-printable") return unescapeBytes(content, QUOTED_PRINTABLE);
  if (coding !== "base64") {
    const found = JSON.stringify(coding.slice(0, 80));
    throw malformed(`a part has the unknown Content-Transfer-Encoding ${found}; send it as it is`);
  }
  try {
    return Uint8Array.fromBase64(LENIENT.decode(content));
  } catch {
    throw malformed("a part with Content-Transfer-Encoding: base64 is not base64");
  }
}
