// The numbers of RFC 6455: opcodes (§5.2) and close codes (§7.4).

export const CONTINUATION = 0x0;
export const TEXT = 0x1;
export const BINARY = 0x2;
export const CLOSE = 0x8;
export const PING = 0x9;
export const PONG = 0xa;

/** In a frame's first byte: it is the last of its message. */
export const FIN = 0x80;
/** The longest payload whose length fits the second byte, and the longest of a control frame. */
export const MAX_SHORT = 125;
/** In the second byte: the length follows in two bytes, or in eight. */
export const LENGTH_16 = 126;
export const LENGTH_64 = 127;

export const NORMAL = 1000;
export const GOING_AWAY = 1001;
export const PROTOCOL_ERROR = 1002;
/** Stands for a close frame with no code. It is never sent as a number. */
export const NO_CODE = 1005;
/** Stands for a connection that ended with no close frame. It is never sent. */
export const LOST = 1006;
export const NOT_UTF_8 = 1007;
export const REFUSED = 1008;
export const TOO_BIG = 1009;
export const INTERNAL_ERROR = 1011;
export const TRY_LATER = 1013;

/** Whether a close frame may carry `code`. Those from 1012 to 1014 are from IANA's registry. */
export function isCloseCode(code: number): boolean {
  if (!Number.isInteger(code)) return false;
  return (code >= 1000 && code <= 1003) || (code >= 1007 && code <= 1014) ||
    (code >= 3000 && code <= 4999);
}

/** Input after which nothing more can be read. It carries the code to close with. */
export class ProtocolError extends Error {
  constructor(readonly code: number, reason: string) {
    super(reason);
  }
}
