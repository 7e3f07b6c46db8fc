// The two value classes. They share a file because each makes instances of the other.
import { buildText, type UriParts } from "./build.ts";
import { describeValue, quote } from "./error.ts";
import { escapeRaw } from "./escape_raw.ts";
import { isIpv4, isIpvFuture } from "./ip.ts";
import { iriToUriText } from "./iri.ts";
import { normalizeComponents } from "./normalize.ts";
import { decodeLossy, decodeUtf8 } from "./percent.ts";
import { resolveComponents } from "./resolve.ts";
import { ABSENT, Layout, scan } from "./scan.ts";

/** Which rule of RFC 3986 section 3.2.2 a host matches. */
export type HostKind = "reg-name" | "ipv4" | "ipv6" | "ipvfuture";

/**
 * An immutable URI reference (RFC 3986 section 4.1): a {@linkcode Uri}, or a relative reference.
 * Its text is kept exactly. Components are still encoded, null when absent and `""` when empty.
 * A reference that has a scheme is always an instance of `Uri`.
 */
export class UriRef {
  readonly #text: string;
  readonly #layout: Layout;

  /** Not for use: call `parse` or `from`. */
  protected constructor(text: string, layout: Layout) {
    if (!(layout instanceof Layout)) {
      throw new TypeError(`Cannot construct a ${new.target.name} with new: call its parse or from`);
    }
    this.#text = text;
    this.#layout = layout;
  }

  /** Reads any URI reference, or throws a {@linkcode UriSyntaxError}. */
  static parse(input: string | Uint8Array): UriRef {
    const text = textOf(input);
    const result = scan(text, false);
    if (result instanceof Layout) return UriRef.#create(text, result);
    throw result.toError("parse URI reference", text);
  }

  /** Reads any URI reference, or gives null. */
  static tryParse(input: string | Uint8Array): UriRef | null {
    const text = textOf(input);
    const result = scan(text, false);
    return result instanceof Layout ? UriRef.#create(text, result) : null;
  }

  /** Builds a reference from encoded parts. Throws if one is invalid or they do not fit together. */
  static from(parts: UriParts): UriRef {
    return UriRef.parse(buildText(null, parts));
  }

  /** Converts an IRI reference (RFC 3987), or throws a {@linkcode UriSyntaxError}. */
  static fromIri(iri: string): UriRef {
    return UriRef.parse(iriToUriText(iri, false));
  }

  static #create(text: string, layout: Layout): UriRef {
    return layout.schemeEnd === ABSENT ? new UriRef(text, layout) : new Uri(text, layout);
  }

  /** The scheme, without its `:`. */
  get scheme(): string | null {
    const { schemeEnd } = this.#layout;
    return schemeEnd === ABSENT ? null : this.#text.slice(0, schemeEnd);
  }

  /** Userinfo, host and port, without the `//`. */
  get authority(): string | null {
    const { hostStart, pathStart } = this.#layout;
    return hostStart === ABSENT ? null : this.#text.slice(this.#authorityStart, pathStart);
  }

  /** What comes before the `@` of the authority. */
  get userinfo(): string | null {
    const { hostStart } = this.#layout;
    const start = this.#authorityStart;
    return hostStart > start ? this.#text.slice(start, hostStart - 1) : null;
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
    const { hostStart, hostEnd } = this.#layout;
    return hostStart === ABSENT ? null : this.#text.slice(hostStart, hostEnd);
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
    const { hostEnd, pathStart } = this.#layout;
    if (hostEnd === ABSENT || hostEnd === pathStart) return null;
    return this.#text.slice(hostEnd + 1, pathStart);
  }

  /** The port as a number, which the grammar lets exceed 65535; null if it is absent or empty. */
  get portNumber(): number | null {
    const { port } = this;
    return port ? Number(port) : null;
  }

  /** The path, which may be empty but is never absent. */
  get path(): string {
    return this.#text.slice(this.#layout.pathStart, this.#layout.pathEnd);
  }

  /** The query, without its `?`. */
  get query(): string | null {
    const { pathEnd, queryEnd } = this.#layout;
    return pathEnd === queryEnd ? null : this.#text.slice(pathEnd + 1, queryEnd);
  }

  /** The fragment, without its `#`. */
  get fragment(): string | null {
    const { queryEnd } = this.#layout;
    return queryEnd === this.#text.length ? null : this.#text.slice(queryEnd + 1);
  }

  /** Whether it has no scheme (section 4.2). */
  get isRelative(): boolean {
    return this.#layout.schemeEnd === ABSENT;
  }

  /** Whether it has a scheme and no fragment (section 4.3). */
  get isAbsolute(): boolean {
    return !this.isRelative && this.fragment === null;
  }

  /** Whether `normalize` would leave it as it is. */
  get isNormalized(): boolean {
    return normalizeComponents(this) === this.#text;
  }

  get #authorityStart(): number {
    const { schemeEnd } = this.#layout;
    return schemeEnd === ABSENT ? "//".length : schemeEnd + "://".length;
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

  /** A copy with some parts changed, checked as in `from`. Null removes a part. */
  with(changes: UriParts): UriRef {
    return UriRef.parse(buildText(this, changes));
  }

  /** The normal form of section 6.2.2, without an empty or default port. */
  normalize(): this {
    const text = normalizeComponents(this);
    return text === this.#text ? this : UriRef.parse(text) as this;
  }

  /** Whether the two texts are the same. To compare meanings, normalise both first. */
  equals(other: UriRef | string): boolean {
    return this.#text === (other instanceof UriRef ? other.#text : other);
  }

  /** The exact text. */
  toString(): string {
    return this.#text;
  }

  /** The exact text. */
  toJSON(): string {
    return this.#text;
  }

  /** Shows the text in `console.log`. */
  [Symbol.for("Deno.customInspect")](): string {
    return `${this.constructor.name} "${this.#text}"`;
  }
}

/** A {@linkcode UriRef} that has a scheme (RFC 3986 section 3). It may have a fragment. */
export class Uri extends UriRef {
  /** Reads a URI, or throws a {@linkcode UriSyntaxError}. */
  static override parse(input: string | Uint8Array): Uri {
    const text = textOf(input);
    const result = scan(text, true);
    if (result instanceof Layout) return new Uri(text, result);
    throw result.toError("parse URI", text);
  }

  /** Reads a URI, or gives null. */
  static override tryParse(input: string | Uint8Array): Uri | null {
    const ref = UriRef.tryParse(input);
    return ref instanceof Uri ? ref : null;
  }

  /** Builds a URI from encoded parts. Throws if one is invalid or they do not fit together. */
  static override from(parts: UriParts & { scheme: string }): Uri {
    const ref = UriRef.from(parts);
    if (ref instanceof Uri) return ref;
    throw new TypeError(`Cannot build URI ${quote(`${ref}`)}: give a scheme, or use UriRef.from`);
  }

  /** Converts an IRI (RFC 3987), or throws a {@linkcode UriSyntaxError}. */
  static override fromIri(iri: string): Uri {
    return Uri.parse(iriToUriText(iri, true));
  }

  /** Converts a `URL`, encoding what it leaves raw and RFC 3986 forbids, such as `|` and `[`. */
  static fromURL(url: URL): Uri {
    if (url instanceof URL) return Uri.parse(escapeRaw(url.href));
    throw new TypeError(`Cannot convert ${describeValue(url)}: pass a URL, or use Uri.parse`);
  }

  /** The scheme, without its `:`. */
  override get scheme(): string {
    return super.scheme!;
  }

  /** A copy with some parts changed, checked as in `from`. Null removes a part. */
  override with(changes: UriParts & { scheme?: string }): Uri;
  /** Removing the scheme leaves a relative reference. */
  override with(changes: UriParts): UriRef;
  override with(changes: UriParts): UriRef {
    return super.with(changes);
  }

  /**
   * The URI that a reference names, with this one as its base (section 5.2).
   *
   * @throws {TypeError} If the base has a fragment. Also if it has no authority and a rootless path
   * (`mailto:a@b`), unless the reference has a scheme, is empty or is only a fragment.
   */
  resolve(ref: UriRef | string): Uri {
    return Uri.parse(resolveComponents(this, ref instanceof UriRef ? ref : UriRef.parse(ref)));
  }

  /**
   * Converts to a `URL`, which rewrites the text by its own rules.
   *
   * @throws {TypeError} If `URL` refuses the text, or would take a host from the path (`http:///a`).
   */
  toURL(): URL {
    const url = URL.parse(this.toString());
    if (url !== null && (this.host || url.host === "")) return url;
    const problem = url === null
      ? "URL does not accept its host, port or userinfo"
      : `it has no host, but URL would take ${quote(url.host)} as one`;
    throw new TypeError(`Cannot convert ${quote(this.toString())} to a URL: ${problem}`);
  }
}

/** Only ASCII is valid, so up to the first fault an index into the text is one into the bytes. */
function textOf(input: string | Uint8Array): string {
  if (typeof input === "string") return input;
  if (input instanceof Uint8Array) return decodeUtf8(input);
  throw new TypeError(`Cannot parse ${describeValue(input)} as a URI: pass a string or bytes`);
}
