// Checks text against the grammar of URIs or IRIs and notes where its components lie, making no strings.
import {
  ALPHA,
  AT_SIGN,
  codeAt,
  COLON,
  DIGIT,
  END,
  HASH,
  HEXDIG,
  isIn,
  OPEN_BRACKET,
  PERCENT,
  QUESTION_MARK,
  SCHEME,
  skip,
  skipEncoded,
  skipLong,
  SLASH,
} from "./chars.ts";
import { Fault } from "./error.ts";
import type { Grammar } from "./grammar.ts";
import { scanIpLiteral } from "./ip.ts";

/** The offset of a component that is not there. */
export const ABSENT = -1;

/**
 * Where the components of a reference lie in its text.
 * @internal
 */
export class Layout {
  /** The colon after the scheme, or `ABSENT`. */
  schemeEnd: number = ABSENT;
  /** `ABSENT` without an authority. */
  hostStart: number = ABSENT;
  /** A port follows if this is before `pathStart`. */
  hostEnd: number = ABSENT;
  /** Also the end of the authority. */
  pathStart = 0;
  /** A query follows if this is before `queryEnd`. */
  pathEnd = 0;
  /** A fragment follows if this is before the end of the text. */
  queryEnd = 0;
}

/** Scans a `URI-reference`, or with `needsScheme` a `URI`; or the same rules of an IRI. */
export function scan(text: string, needsScheme: boolean, grammar: Grammar): Layout | Fault {
  const layout = new Layout();
  let index = isIn(codeAt(text, 0), ALPHA) ? skip(text, 1, SCHEME) : 0;
  if (index > 0 && codeAt(text, index) === COLON) {
    layout.schemeEnd = index++;
    layout.pathStart = index;
  } else if (needsScheme) {
    return new Fault(index, index > 0 ? '":" after a scheme' : 'a scheme, such as "https:"');
  } else {
    index = skipEncoded(text, index, grammar.firstSegment);
    if (codeAt(text, index) === COLON) {
      return new Fault(index, 'a valid scheme before ":", or "./" in front of a relative path');
    }
  }

  const hasAuthority = index === layout.pathStart && codeAt(text, index) === SLASH &&
    codeAt(text, index + 1) === SLASH;
  if (hasAuthority) {
    const fault = scanAuthority(text, index + 2, layout, grammar);
    if (fault !== null) return fault;
    index = layout.pathStart;
  }

  let component = "path";
  index = layout.pathEnd = skipLong(text, index, grammar.path);
  if (codeAt(text, index) === QUESTION_MARK) {
    component = "query";
    index = skipLong(text, index + 1, grammar.query);
  }
  layout.queryEnd = index;
  if (codeAt(text, index) === HASH) {
    component = "fragment";
    index = skipLong(text, index + 1, grammar.fragment);
  }
  return index === text.length ? layout : characterFault(text, index, component);
}

/** Scans the authority at `start`, and fills in the host's offsets and `pathStart`. */
export function scanAuthority(
  text: string,
  start: number,
  layout: Layout,
  grammar: Grammar,
): Fault | null {
  // Most authorities have no userinfo, so read a host first and start again on finding an "@".
  let hostStart = start;
  let index = skipEncoded(text, start, grammar.regName);
  const userinfoEnd = codeAt(text, index) === COLON
    ? skipEncoded(text, index, grammar.userinfo)
    : index;
  if (codeAt(text, userinfoEnd) === AT_SIGN) {
    hostStart = userinfoEnd + 1;
    index = skipEncoded(text, hostStart, grammar.regName);
  }
  const isLiteral = index === hostStart && codeAt(text, index) === OPEN_BRACKET;
  if (isLiteral) {
    const end = scanIpLiteral(text, index);
    if (typeof end !== "number") return end;
    index = end;
  }
  layout.hostStart = hostStart;
  layout.hostEnd = index;
  if (codeAt(text, index) === COLON) index = skip(text, index + 1, DIGIT);
  layout.pathStart = index;

  const next = codeAt(text, index);
  if (next === SLASH || next === END || next === QUESTION_MARK || next === HASH) return null;
  if (hostStart === start && /^[^/?#]*@/.test(text.slice(index))) {
    return characterFault(text, userinfoEnd, "userinfo");
  }
  if (index > layout.hostEnd) return new Fault(index, "a digit of the port");
  if (isLiteral) return new Fault(index, "a port or a path after the address");
  return characterFault(text, index, "host");
}

/** The fault for a character at which `skipEncoded` stopped inside a component. */
export function characterFault(text: string, index: number, component: string): Fault {
  if (codeAt(text, index) === PERCENT) return escapeFault(text, index);
  return new Fault(index, `a ${component} character (percent-encode any other)`);
}

/** The fault for a `%` that starts no escape. */
export function escapeFault(text: string, percent: number): Fault {
  const index = percent + (isIn(codeAt(text, percent + 1), HEXDIG) ? 2 : 1);
  return new Fault(index, 'two hexadecimal digits after "%" (write a percent sign as "%25")');
}
