// Request bodies as forms.
import { HttpError } from "../http/http_error.ts";
import type { Incoming } from "../http/incoming.ts";
import { splitMultipart } from "./multipart.ts";
import { declaredEncoding, decodeText, markedEncoding } from "./text.ts";
import { splitUrlEncoded } from "./url_encoded.ts";

const FORM_TYPE = /^(?:application\/x-www-form-urlencoded|(multipart)\/form-data)\s*(?:;|$)/i;

/** 8 MiB has room for four million fields, and making them would stop the server for seconds. */
const FIELD_LIMIT = 10_000;

/** RFC 7578 §4.4 says text/plain, but clients leave the type out for files of any kind. */
const UNKNOWN_TYPE = "application/octet-stream";

function checkCount(fields: number): void {
  if (fields > FIELD_LIMIT) throw new HttpError(413, `the form has over ${FIELD_LIMIT} fields`);
}

function readUrlEncoded(body: Uint8Array, type: string): FormData {
  let charset = declaredEncoding(type);
  // Only a saved file has a mark, and in UTF-16 not even "&" is one byte.
  if (markedEncoding(body) !== null || charset?.startsWith("utf-16")) {
    body = new TextEncoder().encode(decodeText(body, charset));
    charset = null;
  }
  const form = new FormData();
  let count = 0;
  for (const [name, value] of splitUrlEncoded(body)) {
    checkCount(++count);
    form.append(decodeText(name, charset), decodeText(value, charset));
  }
  return form;
}

function readMultipart(body: Uint8Array<ArrayBuffer>, type: string): FormData {
  const form = new FormData();
  let count = 0;
  for (const part of splitMultipart(body, type)) {
    checkCount(++count);
    const { name, filename, content } = part;
    if (filename === null) form.append(name, decodeText(content, declaredEncoding(part.type)));
    else form.append(name, new File([content], filename, { type: part.type ?? UNKNOWN_TYPE }));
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
