// The parts of a request target (RFC 9112 §3.2), and the one spelling of a path that routes and
// middleware are matched against.

const HASH = 0x23, PERCENT = 0x25, DOT = 0x2e, SLASH = 0x2f, QUESTION_MARK = 0x3f;

const ABSOLUTE_FORM = /^[a-z][a-z0-9+.-]*:\/\/([^/?#]*)/i;

// Well-formed UTF-8 (RFC 3629 §4) with each byte percent-encoded.
const TAIL = "%[89ab][0-9a-f]";
const ENCODED_CHARACTER = [
  "%[0-7][0-9a-f]",
  `%(?:c[2-9a-f]|d[0-9a-f])${TAIL}`,
  `%(?:e0%[ab][0-9a-f]|ed%[89][0-9a-f]|e[1-9abcef]${TAIL})${TAIL}`,
  `%(?:f0%[9ab][0-9a-f]|f4%8[0-9a-f]|f[1-3]${TAIL})${TAIL}${TAIL}`,
].join("|");
const RESPELT = new RegExp(`(${ENCODED_CHARACTER})|(%[0-9a-f]{2})|[%\\x80-\\x9f]`, "gi");

/** What stays encoded: decoded, it would change the path's structure or garble a log. */
const KEPT_ENCODED = /[/%?#\p{Cc}]/u;

/** Decodes every escape that can be decoded without changing what the path means. */
export function respell(path: string): string {
  return path.replace(RESPELT, (match, character?: string, strayByte?: string) => {
    if (strayByte !== undefined) return match.toUpperCase();
    const text = character === undefined ? match : decodeURIComponent(match);
    return KEPT_ENCODED.test(text) ? encodeURIComponent(text) : text;
  });
}

/** RFC 3986 §5.2.4, for a path that starts with "/". */
function removeDotSegments(path: string): string {
  const input = path.split("/").slice(1);
  const output: string[] = [];
  for (const segment of input) {
    if (segment === "..") output.pop();
    else if (segment !== ".") output.push(segment);
  }
  if (input.at(-1) === "." || input.at(-1) === "..") output.push("");
  return "/" + output.join("/");
}

/** The authority of a target in absolute form, or null. */
export function authorityOf(target: string): string | null {
  return target[0] === "/" ? null : ABSOLUTE_FORM.exec(target)?.[1] ?? null;
}

/** The path and query as they were sent; empty for `*` and for the target of CONNECT. */
export function originFormOf(target: string): string {
  const start = target[0] === "/" ? 0 : ABSOLUTE_FORM.exec(target)?.[0].length;
  if (start === undefined) return "";
  const fragment = target.indexOf("#");
  const rest = target.slice(start, fragment === -1 ? undefined : fragment);
  return rest[0] === "/" ? rest : "/" + rest;
}

/** The query as it was sent, with its "?"; or the empty string. */
export function searchOf(target: string): string {
  const form = originFormOf(target);
  const start = form.indexOf("?");
  return start === -1 ? "" : form.slice(start);
}

/** The normalised path. A target without one, such as `*`, is returned as it is. */
export function pathOf(target: string): string {
  const form = target.charCodeAt(0) === SLASH ? target : originFormOf(target);
  if (form === "") return target;
  let plain = true;
  let end = 0;
  for (let previous = 0; end < form.length; end++) {
    const code = form.charCodeAt(end);
    if (code === QUESTION_MARK || code === HASH) break;
    if (code === PERCENT || code >= 0x80 || (code === DOT && previous === SLASH)) plain = false;
    previous = code;
  }
  const path = form.slice(0, end);
  return plain ? path : removeDotSegments(respell(path));
}

/** A normalised path, encoded again so that any URL parser reads the same segments. */
export function encodePath(path: string): string {
  return path.replace(/[^%]+/g, (text) => encodeURI(text));
}

/** Printable ASCII but for "%" and "+", and so the same once decoded. */
const PLAIN_QUERY = /^[!-$&-*,-~]*$/;

/** The query's parameters. Splitting a plain one here takes half the time of Deno's parser. */
export function queryOf(target: string): URLSearchParams {
  const search = searchOf(target);
  if (search.length > 64 || !PLAIN_QUERY.test(search)) return new URLSearchParams(search);
  const query = new URLSearchParams();
  for (let start = 1, equals = 0, i = 1; i <= search.length; i++) {
    if (search[i] === "=" && equals < start) equals = i;
    if (i < search.length && search[i] !== "&") continue;
    if (equals < start) equals = i;
    if (i > start) query.append(search.slice(start, equals), search.slice(equals + 1, i));
    start = i + 1;
  }
  return query;
}
