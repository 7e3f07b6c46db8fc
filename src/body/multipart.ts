// Splits a multipart/form-data body (RFC 7578) into its parts. Deno's own parser cuts a name at ";"
// or "=", which browsers send as they are, and drops a part that was cut short without a word.
import { HttpError } from "../http/http_error.ts";
import { markedEncoding } from "./text.ts";

/** One field or file of a form. */
export interface Part {
  readonly name: string;
  /** Null for a text field. */
  readonly filename: string | null;
  readonly type: string | null;
  readonly content: Uint8Array<ArrayBuffer>;
}

const TAB = 0x09, LF = 0x0a, CR = 0x0d, SPACE = 0x20, DASH = 0x2d;
const HEAD_LIMIT = 16 * 1024;
const EMPTY_LINE = new Uint8Array([CR, LF, CR, LF]);
const ENCODER = new TextEncoder();
const DECODER = new TextDecoder();

const DISPOSITION = /\r\ncontent-disposition:[ \t]*form-data([^\r\n]*)/i;
const CONTENT_TYPE = /\r\ncontent-type:([^\r\n]*)/i;

// Browsers leave a backslash as it is, even before the closing quote; many libraries escape with it.
const PARAMETER =
  /;\s*([^\s;="]+)\s*=\s*(?:"((?:[^"\\]|\\(?!"; filename=").)*|[^"]*)"\s*(?=;|$)|([^;]*))/gs;

function malformed(reason: string): HttpError {
  return new HttpError(400, `the form is malformed: ${reason}`);
}

function parametersOf(value: string): Map<string, string> {
  const parameters = new Map<string, string>();
  for (const [, name, quoted, bare] of value.matchAll(PARAMETER)) {
    const text = quoted?.includes('"') ? quoted.replace(/\\(["\\])/g, "$1") : quoted ?? bare.trim();
    parameters.set(name.toLowerCase(), text);
  }
  return parameters;
}

/** Undoes the only three escapes that HTML's form encoding makes. */
function unescapeName(name: string): string {
  return name.replace(/%(?:22|0D|0A)/g, decodeURIComponent);
}

/** .NET puts the true name in `filename*` (RFC 8187), although RFC 7578 §4.2 forbids it. */
function filenameOf(parameters: Map<string, string>): string | null {
  const extended = /^utf-8'[^']*'(.*)/i.exec(parameters.get("filename*") ?? "");
  if (extended === null) {
    const plain = parameters.get("filename");
    return plain === undefined ? null : unescapeName(plain);
  }
  try {
    return decodeURIComponent(extended[1]);
  } catch {
    throw malformed("a part's filename* is not percent-encoded UTF-8");
  }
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
  const head = DECODER.decode(bytes.subarray(0, headEnd));
  const parameters = parametersOf(DISPOSITION.exec(head)?.[1] ?? "");
  const name = parameters.get("name");
  if (name === undefined) throw malformed(`a part has no Content-Disposition: form-data; name="…"`);
  return {
    name: unescapeName(name),
    filename: filenameOf(parameters),
    type: CONTENT_TYPE.exec(head)?.[1].trim() || null,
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
  if (markedEncoding(body) === "utf-8") body = body.subarray(3);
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
