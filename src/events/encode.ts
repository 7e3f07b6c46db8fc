// The text/event-stream format (HTML Standard §9.2).
import { trimBlanks } from "../http/syntax.ts";
import type { EventOptions } from "../message/described_body.ts";
import { quote } from "../runtime/check.ts";
import { MAX_DELAY } from "../runtime/delay.ts";

const ENCODER = new TextEncoder();

/** A comment, which clients ignore. It keeps proxies from closing a quiet stream. */
export const HEARTBEAT: Uint8Array = ENCODER.encode(":\n\n");

/** Tells a browser how long to wait before it reconnects. The format takes only digits. */
export function encodeRetry(delay: number): Uint8Array {
  return ENCODER.encode(`retry: ${Math.round(Math.min(delay, MAX_DELAY))}\n\n`);
}

function field(name: "event" | "id", value: unknown): string {
  if (value === undefined) return "";
  // An id comes back in a header, which can hold no control character.
  const plain = typeof value === "string" ? !/\p{Cc}/u.test(value) : Number.isFinite(value);
  if (plain) return `${name}: ${value}\n`;
  throw new TypeError(
    `Cannot send an event with the ${name} ${quote(value)}: use one line of text`,
  );
}

/** The lines that come before an event's data. */
export function fieldsOf({ event, id }: EventOptions): string {
  return field("event", event) + field("id", id);
}

/** Any line break in the data arrives as "\n": the format has no other. */
export function encodeEvent(data: string, fields: string): Uint8Array {
  return ENCODER.encode(`${fields}data: ${data.replace(/\r\n?|\n/g, "\ndata: ")}\n\n`);
}

/** An id as it comes back in `Last-Event-ID`: its UTF-8 bytes, without blanks around them. */
export function idAsHeader(id: string | number): string {
  const bytes = ENCODER.encode(trimBlanks(String(id)));
  return Array.from(bytes, (byte) => String.fromCharCode(byte)).join("");
}
