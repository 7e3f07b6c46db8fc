// What each component may hold beside escapes. That is all that tells an IRI from a URI.
import { FIRST_SEGMENT, IPRIVATE, PATH, QUERY, REG_NAME, UCSCHAR, USERINFO } from "./chars.ts";

/** The character set of each component, and the family's name for messages. */
export interface Grammar {
  readonly name: "URI" | "IRI";
  readonly userinfo: number;
  readonly regName: number;
  readonly firstSegment: number;
  readonly path: number;
  readonly query: number;
  readonly fragment: number;
}

/** RFC 3986 appendix A. */
export const URI: Grammar = {
  name: "URI",
  userinfo: USERINFO,
  regName: REG_NAME,
  firstSegment: FIRST_SEGMENT,
  path: PATH,
  query: QUERY,
  fragment: QUERY,
};

/** RFC 3987 section 2.2. Schemes, ports and IP literals stay ASCII. */
export const IRI: Grammar = {
  name: "IRI",
  userinfo: USERINFO | UCSCHAR,
  regName: REG_NAME | UCSCHAR,
  firstSegment: FIRST_SEGMENT | UCSCHAR,
  path: PATH | UCSCHAR,
  query: QUERY | UCSCHAR | IPRIVATE,
  fragment: QUERY | UCSCHAR,
};

/** "a URI" or "an IRI". */
export function withArticle({ name }: Grammar): string {
  return name === "URI" ? "a URI" : "an IRI";
}
