// Splits an application/x-www-form-urlencoded body (URL Standard §5.1) into bytes. URLSearchParams
// takes every escape for UTF-8, so it garbles a form in another charset without a word.
import { unescapeBytes, URL_ENCODED } from "./escapes.ts";

const TAB = 0x09, LF = 0x0a, CR = 0x0d, SPACE = 0x20, AMPERSAND = 0x26, EQUALS = 0x3d;

function unescape(bytes: Uint8Array): Uint8Array {
  return unescapeBytes(bytes, URL_ENCODED);
}

/** Encoders escape line breaks, so raw ones at the end come from the editor that saved the body. */
function endOfText(body: Uint8Array): number {
  let end = body.length;
  for (let i = end - 1; i >= 0; i--) {
    if (body[i] === LF || body[i] === CR) end = i;
    else if (body[i] !== SPACE && body[i] !== TAB) break;
  }
  return end;
}

/** The names and values of a body, in order, with their escapes undone. */
export function* splitUrlEncoded(body: Uint8Array): Generator<[Uint8Array, Uint8Array]> {
  const end = endOfText(body);
  for (let start = 0, equals = -1, i = 0; i <= end; i++) {
    if (i < end && body[i] !== AMPERSAND) {
      if (body[i] === EQUALS && equals < start) equals = i;
      continue;
    }
    if (equals < start) equals = i;
    if (i > start) {
      yield [unescape(body.subarray(start, equals)), unescape(body.subarray(equals + 1, i))];
    }
    start = i + 1;
  }
}
