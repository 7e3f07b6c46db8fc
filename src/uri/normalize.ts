// Syntax-based normalisation (RFC 3986 section 6.2.2, RFC 3987 section 5.3.2), and the port rule
// of RFC 3986 section 6.2.3.
import { UCSCHAR, UNRESERVED } from "./chars.ts";
import { type Components, recompose } from "./components.ts";
import type { Grammar } from "./grammar.ts";
import { canonicalIpv6, isIpvFuture } from "./ip.ts";
import { decodeAllowed } from "./percent.ts";
import { removeDotSegments } from "./resolve.ts";

/** The text of a reference's normal form. */
export function normalizeComponents(components: Components, grammar: Grammar): string {
  // `iunreserved` has no private-use characters, so their escapes stay, in a query too.
  const unreserved = UNRESERVED | (grammar.path & UCSCHAR);
  const { userinfo, host, port, query, fragment } = components;
  const scheme = components.scheme?.toLowerCase() ?? null;
  const path = decodeAllowed(components.path, unreserved);
  return recompose({
    scheme,
    userinfo: userinfo && decodeAllowed(userinfo, unreserved),
    host: host && normalizeHost(host, unreserved),
    port: port && Number(port) !== defaultPort(scheme) ? port : null,
    // In a relative reference, dot segments still have work to do.
    path: scheme === null ? path : removeDotSegments(path),
    query: query && decodeAllowed(query, unreserved),
    fragment: fragment && decodeAllowed(fragment, unreserved),
  });
}

function defaultPort(scheme: string | null): number | null {
  if (scheme === "http" || scheme === "ws") return 80;
  if (scheme === "https" || scheme === "wss") return 443;
  return scheme === "ftp" ? 21 : null;
}

function normalizeHost(host: string, unreserved: number): string {
  if (host.startsWith("[") && !isIpvFuture(host, 0)) return `[${canonicalIpv6(host.slice(1, -1))}]`;
  // Decoding can uncover capitals, and lowering them lowers the remaining escapes too. The case of
  // letters beyond ASCII is a matter for IDNA.
  const lowered = decodeAllowed(host, unreserved).replace(/[A-Z]+/g, (run) => run.toLowerCase());
  return decodeAllowed(lowered, unreserved);
}
