// Bytes written as a mark and two hexadecimal digits: percent-encoding, and quoted-printable.

const LF = 0x0a, CR = 0x0d, SPACE = 0x20, PERCENT = 0x25, PLUS = 0x2b, EQUALS = 0x3d;
const UNDERSCORE = 0x5f;

/** The value of each byte as a hexadecimal digit, or NaN. */
const HEX = Array.from({ length: 256 }, (_, byte) => parseInt(String.fromCharCode(byte), 16));

/** One way of escaping. */
export interface Escaping {
  readonly mark: number;
  /** The byte that stands for a space. */
  readonly space: number;
  /** Whether the mark at the end of a line joins it to the next. */
  readonly joinsLines: boolean;
}

/** URL Standard §5.1. */
export const URL_ENCODED: Escaping = { mark: PERCENT, space: PLUS, joinsLines: false };
/** RFC 2231 §4. */
export const PERCENT_ENCODED: Escaping = { mark: PERCENT, space: SPACE, joinsLines: false };
/** RFC 2045 §6.7. */
export const QUOTED_PRINTABLE: Escaping = { mark: EQUALS, space: SPACE, joinsLines: true };
/** RFC 2047 §4.2. */
export const Q_ENCODED: Escaping = { mark: EQUALS, space: UNDERSCORE, joinsLines: false };

/** A mark that starts no escape stands for itself. */
export function unescapeBytes(
  bytes: Uint8Array,
  { mark, space, joinsLines }: Escaping,
): Uint8Array<ArrayBuffer> {
  const plain = new Uint8Array(bytes.length);
  let length = 0;
  for (let i = 0; i < bytes.length; i++) {
    let byte = bytes[i];
    if (byte === space) byte = SPACE;
    else if (byte === mark) {
      const lineEnd = bytes[i + 1] === CR ? i + 2 : i + 1;
      if (joinsLines && (bytes[lineEnd] === LF || i + 1 === bytes.length)) {
        i = lineEnd;
        continue;
      }
      const escaped = i + 2 < bytes.length ? HEX[bytes[i + 1]] * 16 + HEX[bytes[i + 2]] : NaN;
      if (escaped >= 0) {
        byte = escaped;
        i += 2;
      }
    }
    plain[length++] = byte;
  }
  return plain.subarray(0, length);
}
