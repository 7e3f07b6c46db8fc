// UTF-8 that is checked in pieces, so that a fault shows at the byte that makes it (RFC 3629 §4).
// The state is one number: how many bytes the character still needs, and the range of the next.

/** The state between characters. */
export const WHOLE = 0;
export const INVALID = -1;

function expect(count: number, least = 0x80, most = 0xbf): number {
  return count << 16 | least << 8 | most;
}

function afterLead(byte: number): number {
  if (byte < 0xc2 || byte > 0xf4) return INVALID;
  if (byte < 0xe0) return expect(1);
  // The narrower ranges leave out overlong forms, surrogates, and what lies beyond U+10FFFF.
  if (byte < 0xf0) return expect(2, byte === 0xe0 ? 0xa0 : 0x80, byte === 0xed ? 0x9f : 0xbf);
  return expect(3, byte === 0xf0 ? 0x90 : 0x80, byte === 0xf4 ? 0x8f : 0xbf);
}

/** The state after the bytes from `start` to `end`. */
export function scanUtf8(state: number, bytes: Uint8Array, start: number, end: number): number {
  for (let i = start; i < end && state !== INVALID; i++) {
    const byte = bytes[i];
    if (state === WHOLE) {
      if (byte >= 0x80) state = afterLead(byte);
    } else if (byte < (state >> 8 & 0xff) || byte > (state & 0xff)) state = INVALID;
    else state = state >> 16 === 1 ? WHOLE : expect((state >> 16) - 1);
  }
  return state;
}
