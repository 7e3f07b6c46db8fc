// Syntax-based normalisation (RFC 3986 section 6.2.2), and the port rule of section 6.2.3.
import { isIn, UNRESERVED } from "./chars.ts";
import { type Components, recompose } from "./components.ts";
import { canonicalIpv6, isIpvFuture } from "./ip.ts";
import { removeDotSegments } from "./resolve.ts";

/** The text of a reference's normal form. */
export function normalizeComponents(components: Components): string {
  const { userinfo, host, port, query, fragment } = components;
  const scheme = components.scheme?.toLowerCase() ?? null;
  const path = normalizeEscapes(components.path);
  return recompose({
    scheme,
    userinfo: userinfo && normalizeEscapes(userinfo),
    host: host && normalizeHost(host),
    port: port && Number(port) !== defaultPort(scheme) ? port : null,
    // In a relative reference, dot segments still have work to do.
    path: scheme === null ? path : removeDotSegments(path),
    query: query && normalizeEscapes(query),
    fragment: fragment && normalizeEscapes(fragment),
  });
}

function defaultPort(scheme: string | null): number | null {
  if (scheme === "http" || scheme === "ws") return 80;
  if (scheme === "https" || scheme === "wss") return 443;
  return scheme === "ftp" ? 21 : null;
}

function normalizeHost(host: string): string {
  if (host.startsWith("[") && !isIpvFuture(host, 0)) return `[${canonicalIpv6(host.slice(1, -1))}]`;
  // Decoding can uncover capitals, and lowering them lowers the remaining escapes too.
  return normalizeEscapes(normalizeEscapes(host).toLowerCase());
}

function normalizeEscapes(text: string): string {
  if (!text.includes("%")) return text;
  return text.replace(/%../g, (escape) => {
    const octet = parseInt(escape.slice(1), 16);
    return isIn(octet, UNRESERVED) ? String.fromCharCode(octet) : escape.toUpperCase();
  });
}
