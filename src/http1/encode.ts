// Responses to bytes. A head is built as text of one character per byte, which is cheap to join.
import { forbidsContent, statusText } from "../http/status.ts";
import { isStream } from "../message/body_source.ts";
import { lengthOf } from "../message/outgoing.ts";
import { type Field, isNamed, partsOf, Response } from "../message/response.ts";
import { quote } from "../runtime/check.ts";
import { writeByteText } from "./bytes.ts";

const ENCODER = new TextEncoder();
const NOT_ASCII = /[\x80-\uffff]/;

/** Longer text is encoded at once, which is quicker than checking it first. */
const MAX_INLINE_TEXT = 2048;

/** The server frames the message, whatever these say. */
function isFraming(field: Field): boolean {
  return isNamed(field, "content-length") || isNamed(field, "transfer-encoding") ||
    isNamed(field, "connection");
}

/** The latest start of a head for each status. It is one flat string, so it is copied in one piece. */
const STARTS: ({ type: string | null; date: string; text: string } | undefined)[] = new Array(600);

function startOfHead(status: number, type: string | null, date: string): string {
  const latest = STARTS[status];
  if (latest !== undefined && latest.type === type && latest.date === date) return latest.text;
  const typeLine = type === null ? "" : `Content-Type: ${type}\r\n`;
  const reason = status === 101 ? "Switching Protocols" : statusText(status) ?? "";
  const text = [`HTTP/1.1 ${status} ${reason}\r\n`, typeLine, date].join("");
  STARTS[status] = { type, date, text };
  return text;
}

/**
 * The status line and header lines, without framing or the empty line. `date` is a whole `Date`
 * line, used unless the response has its own.
 */
export function encodeFields(response: Response, date: string): string {
  const { fields } = partsOf(response);
  const status = response.statusCode;
  let type = forbidsContent(status) ? null : partsOf(response).type;
  let lines = "";
  for (let i = 0; i < fields.length; i++) {
    const field = fields[i];
    if (isFraming(field)) continue;
    if (isNamed(field, "content-type")) type = null;
    else if (isNamed(field, "date")) date = "";
    // RFC 9110 §7.8: a proxy must not pass the offer on.
    else if (isNamed(field, "upgrade")) lines += "Connection: upgrade\r\n";
    lines += field.name + ": " + field.value + "\r\n";
  }
  return startOfHead(status, type, date) + lines;
}

/** Flat too, for short bodies. */
const LENGTH_LINES: (string | undefined)[] = new Array(MAX_INLINE_TEXT + 1);

/** The `Content-Length` line, if there is a length. */
export function lengthLine(length: number | null): string {
  if (length === null) return "";
  if (length > MAX_INLINE_TEXT) return `Content-Length: ${length}\r\n`;
  return LENGTH_LINES[length] ??= ["Content-Length: ", length, "\r\n"].join("");
}

/** A whole body as bytes or, where each character is one byte, as it is. */
export function wireBody(status: number, content: string | Uint8Array | null): string | Uint8Array {
  if (content === null || forbidsContent(status)) return "";
  if (typeof content !== "string") return content;
  const inline = content.length <= MAX_INLINE_TEXT && !NOT_ASCII.test(content);
  return inline ? content : ENCODER.encode(content);
}

/**
 * A response as HTTP/1.1 bytes, with `Content-Length` and no `Date`. Streams, files and events need
 * a server to send them, and throw.
 */
export function encodeResponse(response: Response): Uint8Array {
  if (!(response instanceof Response)) {
    throw new TypeError(`Cannot encode ${quote(response)}: expected amoeba's Response`);
  }
  const { content, statusCode } = response;
  if (isStream(content) || content !== partsOf(response).content) {
    throw new TypeError("Cannot encode a response with a stream, file or events: use a server");
  }
  const body = wireBody(statusCode, content);
  const connection = response.headers.get("connection");
  const head = encodeFields(response, "") + lengthLine(lengthOf(response, "GET", body.length)) +
    (connection === null ? "\r\n" : `Connection: ${connection}\r\n\r\n`);
  const bytes = new Uint8Array(head.length + body.length);
  writeByteText(head, bytes.subarray(0, head.length));
  if (typeof body === "string") writeByteText(body, bytes.subarray(head.length));
  else bytes.set(body, head.length);
  return bytes;
}
