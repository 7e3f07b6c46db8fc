// How a request says where its body ends (RFC 9112 §6.3). Whatever two servers in a row could read
// differently is refused, since that is how requests are smuggled.
import { HttpError } from "../http/http_error.ts";
import type { Incoming } from "../http/incoming.ts";
import { parseTransferEncoding } from "./transfer_encoding.ts";

export const NO_BODY = -1;
export const CHUNKED = -2;

const REGISTERED_CODINGS = /^(?:chunked|identity|deflate|(?:x-)?(?:gzip|compress))$/;

function contentLength(value: string): number {
  let length = value === "" ? NaN : 0;
  for (let i = 0; i < value.length; i++) {
    const digit = value.charCodeAt(i) - 0x30;
    length = digit >= 0 && digit <= 9 ? length * 10 + digit : NaN;
  }
  if (!Number.isNaN(length)) return length;
  const fault = value.includes(",") ? "has more than one value" : "is not plain digits";
  throw new HttpError(400, `Content-Length ${fault}`);
}

function checkChunked(value: string): void {
  const codings = parseTransferEncoding(value);
  const chunked = codings.findIndex(({ name }) => name === "chunked");
  const other = codings.find(({ name }) => name !== "chunked");
  const unknown = codings.some(({ name }) => !REGISTERED_CODINGS.test(name));
  if (chunked === -1 ? !unknown : chunked !== codings.length - 1) {
    throw new HttpError(400, "Transfer-Encoding must have chunked once, and last");
  }
  if (other !== undefined) {
    throw new HttpError(501, `the transfer coding "${other.name.slice(0, 80)}" is not supported`);
  }
  if (value.toLowerCase() !== "chunked") {
    throw new HttpError(400, "Transfer-Encoding has more than the word chunked");
  }
}

/** The body's length, `CHUNKED` or `NO_BODY`. */
export function framingOf({ headers, version }: Incoming): number {
  const length = headers.get("content-length");
  const codings = headers.get("transfer-encoding");
  if (codings === null) return length === null ? NO_BODY : contentLength(length);
  if (length !== null) {
    throw new HttpError(400, "the request has both Content-Length and Transfer-Encoding");
  }
  if (version === "1.0") throw new HttpError(400, "HTTP/1.0 has no Transfer-Encoding");
  if (codings !== "chunked") checkChunked(codings);
  return CHUNKED;
}
