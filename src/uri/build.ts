// Makes a reference from parts. Each is checked alone, so that none can spill into its neighbour.
import { ALPHA, codeAt, DIGIT, isIn, SCHEME, skip, skipEncoded } from "./chars.ts";
import { type Components, recompose } from "./components.ts";
import { describeValue, Fault, quote } from "./error.ts";
import { type Grammar, withArticle } from "./grammar.ts";
import { scanIpLiteral } from "./ip.ts";
import { characterFault, Layout, scanAuthority } from "./scan.ts";

/** Parts of a reference, already percent-encoded and without delimiters. Null is an absent part. */
export interface UriParts {
  /** Such as `https`. */
  scheme?: string | null;
  /** Sets `userinfo`, `host` and `port` at once. Any of those given beside it is applied after. */
  authority?: string | null;
  /** Such as `user:password`. */
  userinfo?: string | null;
  /** A name, an IPv4 address, or an IP literal with its brackets. */
  host?: string | null;
  /** Digits, or a whole number from 0 to 65535. */
  port?: string | number | null;
  /** Every reference has a path, so null means the empty one. */
  path?: string | null;
  /** Without the `?`. */
  query?: string | null;
  /** Without the `#`. */
  fragment?: string | null;
}

const SCANNERS: Record<keyof UriParts, (text: string, grammar: Grammar) => Fault | null> = {
  scheme(text) {
    if (!isIn(codeAt(text, 0), ALPHA)) return new Fault(0, "a letter");
    return expectEnd(text, skip(text, 1, SCHEME), 'a letter, a digit, "+", "-" or "."');
  },
  authority(text, grammar) {
    const layout = new Layout();
    return scanAuthority(text, 0, layout, grammar) ??
      expectEnd(text, layout.pathStart, "the end of the authority");
  },
  userinfo: (text, grammar) => scanEncoded(text, grammar.userinfo, "userinfo"),
  host(text, grammar) {
    const end = text.startsWith("[")
      ? scanIpLiteral(text, 0)
      : skipEncoded(text, 0, grammar.regName);
    if (typeof end !== "number") return end;
    if (text[end] === ":") {
      return new Fault(end, "the host alone (give a port apart, and an IPv6 address in brackets)");
    }
    if (text.startsWith("[")) return expectEnd(text, end, "the end of the host");
    return end === text.length ? null : characterFault(text, end, "host");
  },
  port: (text) => expectEnd(text, skip(text, 0, DIGIT), "a digit"),
  path: (text, grammar) => scanEncoded(text, grammar.path, "path"),
  query: (text, grammar) => scanEncoded(text, grammar.query, "query"),
  fragment: (text, grammar) => scanEncoded(text, grammar.fragment, "fragment"),
};

/** The text of the reference that has the given parts, and those of `base` for any left out. */
export function buildText(base: Components | null, parts: UriParts, grammar: Grammar): string {
  checkNames(parts, grammar);
  const read = readPart.bind(null, grammar);
  const authority = read("authority", parts.authority, null);
  const inherited = parts.authority === undefined ? base : splitAuthority(authority, grammar);
  const port = typeof parts.port === "number" ? portText(parts.port, grammar) : parts.port;
  const components: Components = {
    scheme: read("scheme", parts.scheme, base?.scheme),
    userinfo: read("userinfo", parts.userinfo, inherited?.userinfo),
    host: read("host", parts.host, inherited?.host),
    port: read("port", port, inherited?.port),
    path: read("path", parts.path, base?.path) ?? "",
    query: read("query", parts.query, base?.query),
    fragment: read("fragment", parts.fragment, base?.fragment),
  };
  checkCombination(components, grammar);
  return recompose(components);
}

function checkNames(parts: UriParts, grammar: Grammar): void {
  // A URL has a host and a port too, but would silently lose everything else.
  if (typeof parts !== "object" || parts === null || parts instanceof URL) {
    throw new TypeError(
      `Cannot build ${withArticle(grammar)} from ${describeValue(parts)}: ` +
        "pass an object of parts, or use parse for text and Uri.fromURL for a URL",
    );
  }
  for (const name of Object.keys(parts)) {
    if (Object.hasOwn(SCANNERS, name)) continue;
    throw new TypeError(
      `Cannot set ${grammar.name} part ${quote(name)}: name one of ${
        Object.keys(SCANNERS).join(", ")
      }`,
    );
  }
}

function readPart(
  grammar: Grammar,
  name: keyof UriParts,
  value: unknown,
  inherited?: string | null,
): string | null {
  if (value === undefined) return inherited ?? null;
  if (value === null) return null;
  if (typeof value !== "string") {
    throw new TypeError(
      `Cannot set ${grammar.name} ${name} to ${describeValue(value)}: pass a string or null`,
    );
  }
  const fault = SCANNERS[name](value, grammar);
  if (fault !== null) throw fault.toError(`set ${grammar.name} ${name} to`, value);
  return value;
}

function portText(port: number, grammar: Grammar): string {
  if (Number.isInteger(port) && port >= 0 && port <= 0xffff) return String(port);
  throw new RangeError(
    `Cannot set ${grammar.name} port to ${port}: pass a whole number from 0 to 65535`,
  );
}

function splitAuthority(text: string | null, grammar: Grammar): Partial<Components> | null {
  if (text === null) return null;
  const layout = new Layout();
  scanAuthority(text, 0, layout, grammar);
  const { hostStart, hostEnd } = layout;
  return {
    userinfo: hostStart > 0 ? text.slice(0, hostStart - 1) : null,
    host: text.slice(hostStart, hostEnd),
    port: hostEnd < text.length ? text.slice(hostEnd + 1) : null,
  };
}

/** RFC 3986 section 3.3: parts that are valid alone, but together would be read back as others. */
function checkCombination(
  { scheme, userinfo, host, port, path }: Components,
  grammar: Grammar,
): void {
  const refusal = (problem: string) =>
    new TypeError(`Cannot build ${withArticle(grammar)} with path ${quote(path)}: ${problem}`);
  if (host !== null) {
    if (path === "" || path.startsWith("/")) return;
    throw refusal('after an authority, the path must be empty or start with "/"');
  }
  if (userinfo !== null || port !== null) {
    throw new TypeError(
      `Cannot build ${withArticle(grammar)} with ${
        port === null ? "userinfo" : "a port"
      } but no host: ` +
        "give a host, or remove all three with authority: null",
    );
  }
  if (path.startsWith("//")) {
    throw refusal('without an authority it cannot start with "//", so put "/." in front');
  }
  if (scheme === null && /^[^/:]*:/.test(path)) {
    throw refusal('without a scheme its first segment cannot hold ":", so put "./" in front');
  }
}

function scanEncoded(text: string, set: number, component: string): Fault | null {
  const end = skipEncoded(text, 0, set);
  return end === text.length ? null : characterFault(text, end, component);
}

function expectEnd(text: string, end: number, expected: string): Fault | null {
  return end === text.length ? null : new Fault(end, expected);
}
