import { FIRST_SEGMENT, PATH, QUERY, REG_NAME, USERINFO } from "./chars.ts";
import { URI } from "./grammar.ts";
import { scanIpLiteral } from "./ip.ts";
import { encodeKeepingEscapes as encode } from "./percent.ts";
import { Layout, scan } from "./scan.ts";

/** RFC 3986 appendix B, which matches any text, with only a valid scheme taken as one. */
const COMPONENTS = /^([A-Za-z][A-Za-z0-9+.-]*:)?(?:\/\/([^/?#]*))?([^?#]*)([^#]*)(?:#(.*))?$/s;

/** What a browser reads as an authority, running on past a backslash that would have ended it. */
const BACKSLASH_IN_AUTHORITY = /^((?:(?:https?|wss?|ftp):\/*|\/{2,})[^/?#\\]*)(\\[^/?#]*)/i;

/**
 * Turns a leniently written reference into a valid one, by percent-encoding as UTF-8 just what may
 * not stand where it does. Valid escapes are kept, and no text is refused.
 */
export function escapeRaw(text: string): string {
  if (scan(text, false, URI) instanceof Layout) return text;
  // Encoding only the backslash would turn `//good.example\@evil.example`, which passes a check
  // made with `URL`, into a link to the second host.
  text = text.replace(
    BACKSLASH_IN_AUTHORITY,
    (_, head, tail) => head + tail.replaceAll("@", "%40"),
  );
  const [, scheme = "", authority, path, query, fragment] = COMPONENTS.exec(text)!;
  return scheme +
    (authority === undefined ? "" : "//" + escapeAuthority(authority)) +
    (scheme === "" ? escapeSchemelessPath(path) : encode(path, PATH)) +
    encode(query, QUERY) +
    (fragment === undefined ? "" : "#" + encode(fragment, QUERY));
}

function escapeAuthority(authority: string): string {
  const at = authority.lastIndexOf("@");
  const userinfo = at < 0 ? "" : encode(authority.slice(0, at), USERINFO) + "@";
  const rest = authority.slice(at + 1);
  const port = /:\d*$/.exec(rest)?.[0] ?? "";
  const host = rest.slice(0, rest.length - port.length);
  const isLiteral = host.startsWith("[") && scanIpLiteral(host, 0) === host.length;
  return userinfo + (isLiteral ? host : encode(host, REG_NAME)) + port;
}

function escapeSchemelessPath(path: string): string {
  const slash = path.indexOf("/");
  const end = slash < 0 ? path.length : slash;
  return encode(path.slice(0, end), FIRST_SEGMENT) + encode(path.slice(end), PATH);
}
