// Frames responses (RFC 9112 §6) and puts them in a connection's outbox.
import type { Incoming } from "../http/incoming.ts";
import { tokenList } from "../http/syntax.ts";
import { encodeFields, lengthLine, wireBody } from "../http1/encode.ts";
import { discardBody, isStream } from "../message/body_source.ts";
import { lengthOf, sendsBody } from "../message/outgoing.ts";
import { contentOf, isNamed, partsOf, type Response } from "../message/response.ts";
import type { Outbox } from "./outbox.ts";

/** Whether a handler has asked for the connection to end. */
export function asksToClose(response: Response): boolean {
  const { fields } = partsOf(response);
  for (let i = 0; i < fields.length; i++) {
    if (isNamed(fields[i], "connection")) return tokenList(fields[i].value).includes("close");
  }
  return false;
}

/** Whether a response's stream is to be read. */
export function sendsStream(incoming: Incoming, response: Response): boolean {
  return isStream(contentOf(response)) && sendsBody(response, incoming.method);
}

/** `date` and `framing` are whole lines, or empty. */
export function sendHead(
  outbox: Outbox,
  incoming: Incoming | null,
  response: Response,
  date: string,
  framing: string,
  keepAlive: boolean,
): void {
  const end = !keepAlive
    ? "Connection: close\r\n\r\n"
    : incoming?.version === "1.0"
    ? "Connection: keep-alive\r\n\r\n"
    : "\r\n";
  outbox.addHead(encodeFields(response, date) + framing + end);
}

export function sendContinue(outbox: Outbox): void {
  outbox.addHead("HTTP/1.1 100 Continue\r\n\r\n");
}

/** Sends a 101. Its `Upgrade` field brings `Connection` with it. */
export function sendSwitch(outbox: Outbox, response: Response, date: string): void {
  outbox.addHead(`${encodeFields(response, date)}\r\n`);
}

/** Sends a response that has no stream to be read. */
export function sendWhole(
  outbox: Outbox,
  incoming: Incoming | null,
  response: Response,
  date: string,
  keepAlive: boolean,
): void {
  const content = contentOf(response), { statusCode } = response;
  const body = wireBody(statusCode, isStream(content) ? null : content);
  const method = incoming?.method ?? "GET";
  if (isStream(content)) discardBody(response);
  const framing = lengthLine(lengthOf(response, method, body.length));
  sendHead(outbox, incoming, response, date, framing, keepAlive);
  if (method !== "HEAD") outbox.add(body);
}
