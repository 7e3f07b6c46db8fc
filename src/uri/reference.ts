// What the four value classes share: one text, and its components cut out on demand.
import { isIpv4, isIpvFuture } from "./ip.ts";
import { decodeLossy } from "./percent.ts";
import { ABSENT, Layout } from "./scan.ts";

// With `#` fields in this base class, parsing is a tenth slower.
const TEXT = Symbol("text");
const LAYOUT = Symbol("layout");

/** Which rule of RFC 3986 section 3.2.2 a host matches. */
export type HostKind = "reg-name" | "ipv4" | "ipv6" | "ipvfuture";

/**
 * A `Uri`, `UriRef`, `Iri` or `IriRef`. It is immutable, and its text is kept exactly. Components
 * are still encoded, null when absent and `""` when empty.
 */
export abstract class Reference {
  declare private readonly [TEXT]: string;
  declare private readonly [LAYOUT]: Layout;

  /** Not for use: call `parse` or `from`. */
  protected constructor(text: string, layout: Layout) {
    if (!(layout instanceof Layout)) {
      throw new TypeError(`Cannot construct a ${new.target.name} with new: call its parse or from`);
    }
    this[TEXT] = text;
    this[LAYOUT] = layout;
  }

  /** The scheme, without its `:`. */
  get scheme(): string | null {
    const { schemeEnd } = this[LAYOUT];
    return schemeEnd === ABSENT ? null : this[TEXT].slice(0, schemeEnd);
  }

  /** Userinfo, host and port, without the `//`. */
  get authority(): string | null {
    const { hostStart, pathStart } = this[LAYOUT];
    return hostStart === ABSENT ? null : this[TEXT].slice(authorityStart(this[LAYOUT]), pathStart);
  }

  /** What comes before the `@` of the authority. */
  get userinfo(): string | null {
    const { hostStart } = this[LAYOUT];
    const start = authorityStart(this[LAYOUT]);
    return hostStart > start ? this[TEXT].slice(start, hostStart - 1) : null;
  }

  /** The userinfo up to its first `:`. */
  get username(): string | null {
    return this.userinfo?.split(":", 1)[0] ?? null;
  }

  /** The userinfo after its first `:`. */
  get password(): string | null {
    const { userinfo } = this;
    return userinfo?.includes(":") ? userinfo.slice(userinfo.indexOf(":") + 1) : null;
  }

  /** The host, with the brackets of an IP literal and without the port. */
  get host(): string | null {
    const { hostStart, hostEnd } = this[LAYOUT];
    return hostStart === ABSENT ? null : this[TEXT].slice(hostStart, hostEnd);
  }

  /** The kind of the host. Only four plain decimal numbers are `ipv4`: `127.1` is a `reg-name`. */
  get hostKind(): HostKind | null {
    const { host } = this;
    if (host === null) return null;
    if (host.startsWith("[")) return isIpvFuture(host, 0) ? "ipvfuture" : "ipv6";
    return isIpv4(host) ? "ipv4" : "reg-name";
  }

  /** The digits of the port. */
  get port(): string | null {
    const { hostEnd, pathStart } = this[LAYOUT];
    if (hostEnd === ABSENT || hostEnd === pathStart) return null;
    return this[TEXT].slice(hostEnd + 1, pathStart);
  }

  /** The port as a number, which the grammar lets exceed 65535; null if it is absent or empty. */
  get portNumber(): number | null {
    const { port } = this;
    return port ? Number(port) : null;
  }

  /** The path, which may be empty but is never absent. */
  get path(): string {
    return this[TEXT].slice(this[LAYOUT].pathStart, this[LAYOUT].pathEnd);
  }

  /** The query, without its `?`. */
  get query(): string | null {
    const { pathEnd, queryEnd } = this[LAYOUT];
    return pathEnd === queryEnd ? null : this[TEXT].slice(pathEnd + 1, queryEnd);
  }

  /** The fragment, without its `#`. */
  get fragment(): string | null {
    const { queryEnd } = this[LAYOUT];
    return queryEnd === this[TEXT].length ? null : this[TEXT].slice(queryEnd + 1);
  }

  /** Whether it has no scheme (section 4.2). */
  get isRelative(): boolean {
    return this[LAYOUT].schemeEnd === ABSENT;
  }

  /** Whether it has a scheme and no fragment (section 4.3). */
  get isAbsolute(): boolean {
    return !this.isRelative && this.fragment === null;
  }

  /** Whether `normalize` would leave it as it is. */
  get isNormalized(): boolean {
    return this.normalize() === this;
  }

  /**
   * The decoded segments of the path: `/a%2Fb/c/` has `a/b`, `c` and `""`, and an empty path none.
   * Octets that are not UTF-8 become U+FFFD.
   */
  pathSegments(): string[] {
    const { path } = this;
    return path === "" ? [] : path.slice(path.startsWith("/") ? 1 : 0).split("/").map(decodeLossy);
  }

  /**
   * The decoded names and values of the query, in order, read as a form is: `+` is a space, a name
   * without `=` has the value `""`, and octets that are not UTF-8 become U+FFFD.
   */
  queryPairs(): [name: string, value: string][] {
    // URLSearchParams drops one leading "?", which must not be the query's own.
    return [...new URLSearchParams("?" + (this.query ?? ""))];
  }

  /** The normal form. */
  abstract normalize(): this;

  /** Whether the two texts are the same. To compare meanings, normalise both first. */
  equals(other: Reference | string): boolean {
    return this[TEXT] === (other instanceof Reference ? other[TEXT] : other);
  }

  /** The exact text. */
  toString(): string {
    return this[TEXT];
  }

  /** The exact text. */
  toJSON(): string {
    return this[TEXT];
  }

  /** Shows the text in `console.log`. */
  [Symbol.for("Deno.customInspect")](): string {
    return `${this.constructor.name} "${this[TEXT]}"`;
  }
}
function authorityStart({ schemeEnd }: Layout): number {
  return schemeEnd === ABSENT ? "//".length : schemeEnd + "://".length;
}
