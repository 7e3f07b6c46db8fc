/** The components of a reference, still encoded. `userinfo` and `port` need a `host`. */
export interface Components {
  readonly scheme: string | null;
  readonly userinfo: string | null;
  readonly host: string | null;
  readonly port: string | null;
  readonly path: string;
  readonly query: string | null;
  readonly fragment: string | null;
}

/** Joins components into text (RFC 3986 section 5.3). */
export function recompose(components: Components): string {
  const { scheme, userinfo, host, port, path, query, fragment } = components;
  let text = scheme === null ? "" : scheme + ":";
  if (host !== null) {
    text += userinfo === null ? "//" + host : `//${userinfo}@${host}`;
    if (port !== null) text += ":" + port;
  } else if (path.startsWith("//")) {
    // Removing dot segments can leave such a path, which would be read back as an authority.
    text += "/.";
  }
  text += path;
  if (query !== null) text += "?" + query;
  return fragment === null ? text : text + "#" + fragment;
}
