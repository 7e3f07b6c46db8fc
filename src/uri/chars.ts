// The character sets of RFC 3986 appendix A, as one bit each in a table of ASCII, and the
// two that RFC 3987 adds beyond it.

export const ALPHA = 1 << 0;
export const DIGIT = 1 << 1;
export const HEXDIG = 1 << 2;
export const SCHEME = 1 << 3;
export const UNRESERVED = 1 << 4;
export const REG_NAME = 1 << 5;
export const USERINFO = 1 << 6;
/** `segment-nz-nc`, the first segment of a relative path, where a colon would end a scheme. */
export const FIRST_SEGMENT = 1 << 7;
export const SEGMENT = 1 << 8;
export const PATH = 1 << 9;
/** A query or a fragment: the two have one grammar. */
export const QUERY = 1 << 10;
/** A name or value in a query: without the characters that form decoders give a meaning. */
export const QUERY_PARAM = 1 << 11;
export const UCSCHAR = 1 << 12;
export const IPRIVATE = 1 << 13;

export const HASH = 0x23;
export const PERCENT = 0x25;
export const SLASH = 0x2f;
export const COLON = 0x3a;
export const QUESTION_MARK = 0x3f;
export const AT_SIGN = 0x40;
export const OPEN_BRACKET = 0x5b;
export const CLOSE_BRACKET = 0x5d;
/** What `codeAt` gives past the end of the text. */
export const END = -1;

// Once a loop has seen literal, sliced and joined strings, V8 looks `text.charCodeAt` up again for
// every character, which makes parsing three times slower.
const { charCodeAt } = String.prototype;

const TABLE = buildTable();

function buildTable(): Uint16Array {
  const table = new Uint16Array(128);
  const add = (chars: string, sets: number) => {
    for (let i = 0; i < chars.length; i++) table[chars.charCodeAt(i)] |= sets;
  };
  const pchar = FIRST_SEGMENT | SEGMENT | PATH | QUERY | QUERY_PARAM;
  const subDelim = REG_NAME | USERINFO | pchar;
  const unreserved = UNRESERVED | subDelim;
  add("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz", ALPHA | SCHEME | unreserved);
  add("0123456789", DIGIT | HEXDIG | SCHEME | unreserved);
  add("ABCDEFabcdef", HEXDIG);
  add("+-.", SCHEME);
  add("-._~", unreserved);
  add("!$'()*,", subDelim);
  add("&+;=", subDelim & ~QUERY_PARAM);
  add(":", USERINFO | (pchar & ~FIRST_SEGMENT));
  add("@", pchar);
  add("/", PATH | QUERY | QUERY_PARAM);
  add("?", QUERY | QUERY_PARAM);
  return table;
}

/** The code unit at an index, or `END`. Reading out of bounds would deoptimise the caller. */
export function codeAt(text: string, index: number): number {
  return index < text.length ? charCodeAt.call(text, index) : END;
}

/** Whether a code unit is in a set. */
export function isIn(code: number, set: number): boolean {
  return code >>> 7 === 0 && (TABLE[code] & set) !== 0;
}

/** Whether a code point beyond ASCII is in a set (RFC 3987 section 2.2). */
export function isWideIn(point: number, set: number): boolean {
  return (set & wideSetOf(point)) !== 0;
}

function wideSetOf(point: number): number {
  // Section 4.1 takes these bidirectional formatting characters out of `ucschar`.
  if (point === 0x200e || point === 0x200f || (point >= 0x202a && point <= 0x202e)) return 0;
  if (point >= 0xa0 && point <= 0xd7ff) return UCSCHAR;
  if (point >= 0xe000 && point <= 0xf8ff) return IPRIVATE;
  if (point >= 0xf900 && point <= 0xfdcf) return UCSCHAR;
  if (point >= 0xfdf0 && point <= 0xffef) return UCSCHAR;
  // The other planes, each without its last two code points.
  if (point <= 0xffff || (point & 0xffff) > 0xfffd) return 0;
  if (point >= 0xf0000) return IPRIVATE;
  return point < 0xe0000 || point >= 0xe1000 ? UCSCHAR : 0;
}

/** Whether `%` and two hexadecimal digits stand at an index. */
export function isEscapeAt(text: string, index: number): boolean {
  return codeAt(text, index) === PERCENT && isIn(codeAt(text, index + 1), HEXDIG) &&
    isIn(codeAt(text, index + 2), HEXDIG);
}

// The next two loops are much of a parse. With `isIn` written out over a local table, a parse is
// about a tenth faster.

/** The index of the first character from `start` on that is not in the set. */
export function skip(text: string, start: number, set: number): number {
  const table = TABLE;
  let index = start;
  for (const end = text.length; index < end; index++) {
    const code = charCodeAt.call(text, index);
    if (code > 0x7f || (table[code] & set) === 0) break;
  }
  return index;
}

/** As `skip`, but passes percent-escapes too, and what the set has beyond ASCII. */
export function skipEncoded(text: string, start: number, set: number): number {
  const table = TABLE;
  let index = start;
  for (const end = text.length; index < end; index++) {
    const code = charCodeAt.call(text, index);
    if (code <= 0x7f && (table[code] & set) !== 0) continue;
    if (code !== PERCENT || !isEscapeAt(text, index)) break;
    index += 2;
  }
  return (set & UCSCHAR) === 0 ? index : skipWide(text, index, set);
}

/** The rest of `skipEncoded` for an IRI, by code points. */
function skipWide(text: string, start: number, set: number): number {
  let index = start;
  while (index < text.length) {
    const point = text.codePointAt(index)!;
    if (isEscapeAt(text, index)) index += 3;
    else if (point > 0x7f ? isWideIn(point, set) : isIn(point, set)) {
      index += point > 0xffff ? 2 : 1;
    } else break;
  }
  return index;
}

const PATH_RUN = /[\w\-.~!$&'()*+,;=:@/]*/y;
const QUERY_RUN = /[\w\-.~!$&'()*+,;=:@/?]*/y;
/** Below this many characters, starting a regular expression costs more than it saves. */
const SHORT_RUN = 16;

/** `skipEncoded` for a path, query or fragment, whose long runs a regular expression reads faster. */
export function skipLong(text: string, start: number, set: number): number {
  const run = (set & PATH) !== 0 ? PATH_RUN : QUERY_RUN;
  let index = start;
  while (text.length - index > SHORT_RUN) {
    run.lastIndex = index;
    run.test(text);
    index = run.lastIndex;
    if (!isEscapeAt(text, index)) {
      return (set & UCSCHAR) === 0 ? index : skipWide(text, index, set);
    }
    do index += 3; while (isEscapeAt(text, index));
  }
  return skipEncoded(text, index, set);
}
