// Splits an application/x-www-form-urlencoded body (URL Standard §5.1) into bytes. URLSearchParams
// takes every escape for UTF-8, so it garbles a form in another charset without a word.

const TAB = 0x09, LF = 0x0a, CR = 0x0d, SPACE = 0x20;
const PERCENT = 0x25, AMPERSAND = 0x26, PLUS = 0x2b, EQUALS = 0x3d;

/** The value of each byte as a hexadecimal digit, or NaN. */
const HEX = Array.from({ length: 256 }, (_, byte) => parseInt(String.fromCharCode(byte), 16));

function unescape(bytes: Uint8Array): Uint8Array {
  const plain = new Uint8Array(bytes.length);
  let length = 0;
  for (let i = 0; i < bytes.length; i++) {
    const byte = bytes[i];
    const mayEscape = byte === PERCENT && i + 2 < bytes.length;
    const escaped = mayEscape ? HEX[bytes[i + 1]] * 16 + HEX[bytes[i + 2]] : NaN;
    if (escaped >= 0) i += 2;
    plain[length++] = escaped >= 0 ? escaped : byte === PLUS ? SPACE : byte;
  }
  return plain.subarray(0, length);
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
