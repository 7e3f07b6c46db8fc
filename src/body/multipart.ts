// Splits a multipart/form-data body (RFC 7578) into its parts. Deno's own parser cuts a name at ";"
// or "=", which browsers send as they are, and drops a part that was cut short without a word.
import { HttpError } from "../http/http_error.ts";
import { parametersOf } from "./parameters.ts";
import { markedEncoding } from "./text.ts";

/** One part as it was sent, with the only three headers that count (§4.8). */
export interface Part {
  /** As bytes, since a later part may name their charset. Empty without the header. */
  readonly disposition: Uint8Array;
  readonly type: string | null;
  /** The `Content-Transfer-Encoding` in lower case, or "". */
  readonly coding: string;
  readonly content: Uint8Array<ArrayBuffer>;
}

const TAB = 0x09, LF = 0x0a, CR = 0x0d, SPACE = 0x20, DASH = 0x2d;
const HEAD_LIMIT = 16 * 1024;
const EMPTY_LINE = new Uint8Array([CR, LF, CR, LF]);
const ENCODER = new TextEncoder();
/** It gives one character for each byte, so offsets in the text are offsets in the bytes. */
const BYTE_TEXT = new TextDecoder("latin1");

const HEADER =
  /\r\n(content-(?:disposition|type|transfer-encoding))[ \t]*:((?:[^\r\n]|\r\n[ \t])*)/gi;

export function malformed(reason: string): HttpError {
  return new HttpError(400, `the form is malformed: ${reason}`);
}

function hasAt(bytes: Uint8Array, start: number, wanted: Uint8Array): boolean {
  for (let i = 0; i < wanted.length; i++) if (bytes[start + i] !== wanted[i]) return false;
  return true;
}

/** Linear for a delimiter: its only LF is its first byte, so near misses cannot overlap. */
function find(bytes: Uint8Array, wanted: Uint8Array, from: number): number | null {
  const first = wanted[0];
  for (let i = from, last = bytes.length - wanted.length; i <= last; i++) {
    if (bytes[i] === first && hasAt(bytes, i, wanted)) return i;
  }
  return null;
}

/** `bytes` has the delimiters' CRLF at each end: the last may double as the empty line. */
function readPart(bytes: Uint8Array<ArrayBuffer>): Part {
  const headEnd = find(bytes.subarray(0, HEAD_LIMIT), EMPTY_LINE, 0);
  if (headEnd === null) {
    throw malformed(`a part's headers do not end with an empty line within ${HEAD_LIMIT} bytes`);
  }
  const headers = new Map<string, Uint8Array>();
  for (const match of BYTE_TEXT.decode(bytes.subarray(0, headEnd)).matchAll(HEADER)) {
    const name = match[1].toLowerCase(), end = match.index + match[0].length;
    const value = bytes.subarray(end - match[2].length, end);
    // A folded line goes on without its line break (RFC 5322 §2.2.3).
    if (!headers.has(name)) headers.set(name, value.filter((byte) => byte !== CR && byte !== LF));
  }
  const textOf = (name: string) => BYTE_TEXT.decode(headers.get(name)).trim();
  return {
    disposition: headers.get("content-disposition") ?? new Uint8Array(),
    type: textOf("content-type") || null,
    coding: textOf("content-transfer-encoding").toLowerCase(),
    content: bytes.subarray(headEnd + EMPTY_LINE.length, -2),
  };
}

/** What follows a boundary that ends at `at`: a part at an index, the form's end, or mere content. */
function afterBoundary(body: Uint8Array, at: number): number | "end" | null {
  const closes = body[at] === DASH && body[at + 1] === DASH;
  if (closes) at += 2;
  // Transport padding (RFC 2046 §5.1.1).
  while (body[at] === SPACE || body[at] === TAB) at++;
  if (closes) return at === body.length || body[at] === CR || body[at] === LF ? "end" : null;
  return body[at] === CR || body[at] === LF ? at : null;
}

/** The parts of a body whose `Content-Type` is `type`, in order. A broken body is a 400. */
export function* splitMultipart(body: Uint8Array<ArrayBuffer>, type: string): Generator<Part> {
  const boundary = parametersOf(type).get("boundary");
  if (!boundary) {
    throw malformed("Content-Type has no boundary; leave that header for the client to set");
  }
  const marked = markedEncoding(body);
  if (marked === "utf-8") body = body.subarray(3);
  else if (marked !== null) {
    throw malformed(`it was saved as ${marked.toUpperCase()} text, which multipart cannot be`);
  }
  const delimiter = ENCODER.encode(`\n--${boundary}`);
  // A boundary's line starts after `at`, and the first one needs no line break before it.
  let at = hasAt(body, 0, delimiter.subarray(1)) ? -1 : find(body, delimiter, 0);
  let start: number | null = null;
  for (; at !== null; at = find(body, delimiter, at + delimiter.length)) {
    const next = afterBoundary(body, at + delimiter.length);
    if (next === null) continue;
    // Taken for content, a boundary with other line ends would hide the field that follows it.
    const endsWell = next === "end" || (body[next] === CR && body[next + 1] === LF);
    if (!endsWell || (start !== null && body[at - 1] !== CR)) {
      throw malformed("a boundary, and the line before it, must be ended by CRLF");
    }
    if (start !== null) yield readPart(body.subarray(start, at + 1));
    if (next === "end") return;
    start = next;
  }
  throw malformed(
    start === null
      ? "no line of the body is the boundary that Content-Type names, ended by CRLF"
      : "the body ends before its closing boundary",
  );
}
