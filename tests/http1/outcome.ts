// What the parser makes of some bytes, as plain data. Text has one character per byte.
import { Buffer } from "node:buffer";
import { assertEquals } from "@std/assert";
import { HttpError, RequestParser } from "../../mod.ts";

export const bytesOf = (text) => Buffer.from(text, "latin1");
export const textOf = (bytes) => Buffer.from(bytes).toString("latin1");

export function describe({ method, target, version, headers, body, trailers }) {
  return {
    method,
    target,
    version,
    headers: [...headers],
    body: body && textOf(body),
    trailers: [...trailers],
  };
}

/** `{ requests, error }`, where `error` is "STATUS detail" or null. Other errors are thrown. */
export function outcomeOf(pieces, options) {
  const parser = new RequestParser(options);
  const requests = [];
  let error = null;
  try {
    for (const piece of pieces) {
      parser.push(piece);
      for (let request; (request = parser.next());) requests.push(request);
    }
  } catch (thrown) {
    if (!(thrown instanceof HttpError)) throw thrown;
    error = `${thrown.status} ${thrown.message}`;
  }
  return { requests: requests.map(describe), error };
}

/** `bytes` in pieces of the given sizes, over and over. */
export function* cut(bytes, sizes) {
  for (let start = 0, i = 0; start < bytes.length; i++) {
    yield bytes.subarray(start, start += sizes[i % sizes.length]);
  }
}

/** The outcome of `text`, once it is seen to be the same whole, byte by byte and cut at each byte. */
export function parseEveryWay(text, options) {
  const bytes = bytesOf(text);
  const whole = outcomeOf([bytes], options);
  const label = JSON.stringify(text.slice(0, 200));
  assertEquals(outcomeOf(cut(bytes, [1]), options), whole, `${label} byte by byte`);
  for (let i = 0; i <= bytes.length; i++) {
    const halves = [bytes.subarray(0, i), bytes.subarray(i)];
    assertEquals(outcomeOf(halves, options), whole, `${label} cut at ${i}`);
  }
  return whole;
}
