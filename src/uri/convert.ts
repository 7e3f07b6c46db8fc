// Between the text of an IRI and that of a URI (RFC 3987 sections 3.1 and 3.2).
import { IPRIVATE, UCSCHAR, UNRESERVED } from "./chars.ts";
import { type Components, recompose } from "./components.ts";
import { decodeAllowed } from "./percent.ts";

/** Section 3.1, for a valid IRI reference. */
export function iriToUriText(iri: string): string {
  return iri.replace(/\P{ASCII}+/gu, encodeURIComponent);
}

/** Section 3.2. */
export function uriToIriText(uri: Components): string {
  const { scheme, userinfo, host, port, path, query, fragment } = uri;
  const set = UNRESERVED | UCSCHAR;
  return recompose({
    scheme,
    userinfo: userinfo && decodeAllowed(userinfo, set),
    host: host && decodeAllowed(host, set),
    port,
    path: decodeAllowed(path, set),
    query: query && decodeAllowed(query, set | IPRIVATE),
    fragment: fragment && decodeAllowed(fragment, set),
  });
}
