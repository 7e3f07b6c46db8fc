// Request bodies as forms.
import { HttpError } from "../http/http_error.ts";
import type { Incoming } from "../http/incoming.ts";
import { malformed, type Part, splitMultipart } from "./multipart.ts";
import { contentOf, dispositionOf, isNamed } from "./part.ts";
import {
  declaredEncoding,
  decodeText,
  decodeValue,
  encodingNamed,
  markedEncoding,
  tryDecode,
} from "./text.ts";
import { splitUrlEncoded } from "./url_encoded.ts";

const FORM_TYPE = /^(?:application\/x-www-form-urlencoded|(multipart)\/form-data)\s*(?:;|$)/i;

/** 8 MiB has room for four million fields, and making them would stop the server for seconds. */
const FIELD_LIMIT = 10_000;

/** RFC 7578 §4.4 says text/plain, but clients leave the type out for files of any kind. */
const UNKNOWN_TYPE = "application/octet-stream";
/** What the web's FormData calls a file that has no name. */
const UNNAMED_FILE = "blob";

const TEXT_TYPE = /^text\/|[/+](?:json|xml)\s*(?:;|$)/i;
const BINARY_TYPE = /^(?:application\/(?:octet-stream|pdf)\b|(?:image|audio|video|font)\/)/i;
const MIXED_TYPE = /^multipart\/mixed\s*;/i;

/** A browser fills a hidden field of this name with the form's charset (RFC 7578 §4.6). */
const CHARSET_FIELD = "_charset_";
const LENIENT = new TextDecoder();

function checkCount(fields: number): void {
  if (fields > FIELD_LIMIT) throw new HttpError(413, `the form has over ${FIELD_LIMIT} fields`);
}

function gather<T>(fields: Iterable<T>): T[] {
  const gathered: T[] = [];
  for (const field of fields) checkCount(gathered.push(field));
  return gathered;
}

/** The charset in the value of a `_charset_` field. A form of a page in UTF-16 is sent as UTF-8. */
function charsetIn(value: Uint8Array | undefined): string | null {
  const name = value === undefined ? null : encodingNamed(LENIENT.decode(value));
  return name?.startsWith("utf-16") ? "utf-8" : name;
}

function describe(name: string): string {
  return `the field ${JSON.stringify(name.slice(0, 80))}`;
}

function readUrlEncoded(body: Uint8Array, type: string): FormData {
  let declared = declaredEncoding(type);
  // Only a saved file has a mark, and in UTF-16 not even "&" is one byte.
  if (markedEncoding(body) !== null || declared?.startsWith("utf-16")) {
    body = new TextEncoder().encode(decodeText(body, declared));
    declared = "utf-8";
  }
  const fields = gather(splitUrlEncoded(body));
  const isCharset = ([name]: Uint8Array[]) =>
    name.length === CHARSET_FIELD.length && LENIENT.decode(name) === CHARSET_FIELD;
  const charset = declared ?? charsetIn(fields.find(isCharset)?.[1]) ?? "utf-8";
  const form = new FormData();
  for (const field of fields) {
    const name = decodeValue(field[0], charset, "a field's name");
    form.append(name, decodeValue(field[1], charset, describe(name)));
  }
  return form;
}

function fileOf(part: Part, filename: string | null, content = contentOf(part)): File {
  return new File([content], filename ?? UNNAMED_FILE, { type: part.type ?? UNKNOWN_TYPE });
}

/** The value of a part that has no filename: a file may well have none (§4.2), so its type decides. */
function valueOf(
  part: Part,
  name: string,
  charsetOf: (bytes: Uint8Array) => string,
): string | File {
  const content = contentOf(part);
  const declared = declaredEncoding(part.type);
  const charset = declared ?? charsetOf(content);
  if (part.type !== null && BINARY_TYPE.test(part.type)) return fileOf(part, null, content);
  const mayBeBinary = part.type !== null && declared === null && !TEXT_TYPE.test(part.type);
  if (mayBeBinary && tryDecode(content, "utf-8") === null) return fileOf(part, null, content);
  // A value may come from a saved file, but in a legacy charset a mark's bytes are letters.
  const isUnicode = charset === "utf-8" || encodingNamed(charset)?.startsWith("utf-");
  return (isUnicode ? decodeText : decodeValue)(content, charset, describe(name));
}

function readMultipart(body: Uint8Array<ArrayBuffer>, type: string): FormData {
  const parts = gather(splitMultipart(body, type));
  const charsetField = parts.find((part) => isNamed(part, CHARSET_FIELD));
  const named = charsetIn(charsetField && contentOf(charsetField));
  // The type has no charset parameter, and libraries that add one may still write UTF-8.
  const hint = encodingNamed(declaredEncoding(type) ?? "utf-8") ?? "utf-8";
  const charsetOf = (bytes: Uint8Array) =>
    named ?? (hint === "utf-8" || tryDecode(bytes, "utf-8") !== null ? "utf-8" : hint);

  const form = new FormData();
  let count = parts.length;
  for (const part of parts) {
    const { name, filename } = dispositionOf(part, charsetOf(part.disposition));
    if (name === null) throw malformed(`a part has no Content-Disposition: form-data; name="…"`);
    if (filename !== null) form.append(name, fileOf(part, filename));
    else if (!MIXED_TYPE.test(part.type ?? "")) form.append(name, valueOf(part, name, charsetOf));
    else {
      // The older way to send several files for one field (§4.3).
      for (const inner of splitMultipart(contentOf(part), part.type!)) {
        checkCount(++count);
        form.append(
          name,
          fileOf(inner, dispositionOf(inner, charsetOf(inner.disposition)).filename),
        );
      }
    }
  }
  return form;
}

export function readForm({ body, headers, method }: Incoming): FormData {
  const type = headers.get("content-type") ?? "";
  const match = FORM_TYPE.exec(type);
  if (match === null) {
    const detail = method === "GET" && body === null
      ? "but this GET request has no body; a GET form's fields are in the query"
      : "with Content-Type application/x-www-form-urlencoded or multipart/form-data";
    throw new HttpError(415, `expected a form, ${detail}`);
  }
  return (match[1] ? readMultipart : readUrlEncoded)(body ?? new Uint8Array(), type);
}
