// The four value classes. They share a file because each makes instances of the others.
import { buildText, type UriParts } from "./build.ts";
import { iriToUriText, uriToIriText } from "./convert.ts";
import { describeValue, quote } from "./error.ts";
import { escapeRaw } from "./escape_raw.ts";
import { type Grammar, IRI, URI, withArticle } from "./grammar.ts";
import { normalizeComponents } from "./normalize.ts";
import { decodeUtf8 } from "./percent.ts";
import { Reference } from "./reference.ts";
import { resolveComponents } from "./resolve.ts";
import { ABSENT, Layout, scan } from "./scan.ts";

/**
 * An immutable URI reference (RFC 3986 section 4.1): a {@linkcode Uri}, or a relative reference.
 * A reference that has a scheme is always an instance of `Uri`.
 */
export class UriRef extends Reference {
  /** Reads any URI reference, or throws a {@linkcode UriSyntaxError}. */
  static parse(input: string | Uint8Array): UriRef {
    const text = textOf(input, URI);
    return UriRef.#create(text, layoutOf(text, false, URI, "parse URI reference"));
  }

  /** Reads any URI reference, or gives null. */
  static tryParse(input: string | Uint8Array): UriRef | null {
    const text = textOf(input, URI);
    const result = scan(text, false, URI);
    return result instanceof Layout ? UriRef.#create(text, result) : null;
  }

  /** Builds a reference from encoded parts. Throws if one is invalid or they do not fit together. */
  static from(parts: UriParts): UriRef {
    return UriRef.parse(buildText(null, parts, URI));
  }

  /** Converts an IRI reference (RFC 3987), or throws a {@linkcode UriSyntaxError}. */
  static fromIri(iri: string): UriRef {
    return UriRef.parse(convertIri(iri, false));
  }

  static #create(text: string, layout: Layout): UriRef {
    return layout.schemeEnd === ABSENT ? new UriRef(text, layout) : new Uri(text, layout);
  }

  /** A copy with some parts changed, checked as in `from`. Null removes a part. */
  with(changes: UriParts): UriRef {
    return UriRef.parse(buildText(this, changes, URI));
  }

  /** The normal form of section 6.2.2, without an empty or default port. */
  normalize(): this {
    const text = normalizeComponents(this, URI);
    return this.equals(text) ? this : UriRef.parse(text) as this;
  }

  /**
   * The IRI reference that reads best (RFC 3987 section 3.2). Escapes stay, in upper case, for
   * delimiters, for what is not UTF-8 or not allowed there, and for bidirectional controls.
   */
  toIri(): IriRef {
    return IriRef.parse(uriToIriText(this));
  }
}

/** A {@linkcode UriRef} that has a scheme (RFC 3986 section 3). It may have a fragment. */
export class Uri extends UriRef {
  /** Reads a URI, or throws a {@linkcode UriSyntaxError}. */
  static override parse(input: string | Uint8Array): Uri {
    const text = textOf(input, URI);
    return new Uri(text, layoutOf(text, true, URI, "parse URI"));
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
    return Uri.parse(convertIri(iri, true));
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

  /** The IRI that reads best, as {@linkcode UriRef.toIri} describes. */
  override toIri(): Iri {
    return super.toIri() as Iri;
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

/**
 * An immutable IRI reference (RFC 3987): a {@linkcode UriRef} that may hold characters beyond
 * ASCII. A reference that has a scheme is always an instance of {@linkcode Iri}.
 */
export class IriRef extends Reference {
  /** Reads any IRI reference, from text or UTF-8, or throws a {@linkcode UriSyntaxError}. */
  static parse(input: string | Uint8Array): IriRef {
    const text = textOf(input, IRI);
    return IriRef.#create(text, layoutOf(text, false, IRI, "parse IRI reference"));
  }

  /** Reads any IRI reference, or gives null. */
  static tryParse(input: string | Uint8Array): IriRef | null {
    const text = textOf(input, IRI);
    const result = scan(text, false, IRI);
    return result instanceof Layout ? IriRef.#create(text, result) : null;
  }

  /** Builds a reference from encoded parts. Throws if one is invalid or they do not fit together. */
  static from(parts: UriParts): IriRef {
    return IriRef.parse(buildText(null, parts, IRI));
  }

  static #create(text: string, layout: Layout): IriRef {
    return layout.schemeEnd === ABSENT ? new IriRef(text, layout) : new Iri(text, layout);
  }

  /** A copy with some parts changed, checked as in `from`. Null removes a part. */
  with(changes: UriParts): IriRef {
    return IriRef.parse(buildText(this, changes, IRI));
  }

  /** The normal form of section 5.3.2, without an empty or default port. It applies no NFC. */
  normalize(): this {
    const text = normalizeComponents(this, IRI);
    return this.equals(text) ? this : IriRef.parse(text) as this;
  }

  /** The URI reference with each character beyond ASCII encoded as UTF-8 (section 3.1). */
  toUri(): UriRef {
    return UriRef.parse(iriToUriText(this.toString()));
  }
}

/** An {@linkcode IriRef} that has a scheme. It may have a fragment. */
export class Iri extends IriRef {
  /** Reads an IRI, from text or UTF-8, or throws a {@linkcode UriSyntaxError}. */
  static override parse(input: string | Uint8Array): Iri {
    const text = textOf(input, IRI);
    return new Iri(text, layoutOf(text, true, IRI, "parse IRI"));
  }

  /** Reads an IRI, or gives null. */
  static override tryParse(input: string | Uint8Array): Iri | null {
    const ref = IriRef.tryParse(input);
    return ref instanceof Iri ? ref : null;
  }

  /** Builds an IRI from encoded parts. Throws if one is invalid or they do not fit together. */
  static override from(parts: UriParts & { scheme: string }): Iri {
    const ref = IriRef.from(parts);
    if (ref instanceof Iri) return ref;
    throw new TypeError(`Cannot build IRI ${quote(`${ref}`)}: give a scheme, or use IriRef.from`);
  }

  /** Converts a `URL`, by way of {@linkcode Uri.fromURL}. A host stays in Punycode. */
  static fromURL(url: URL): Iri {
    return Uri.fromURL(url).toIri();
  }

  /** The scheme, without its `:`. */
  override get scheme(): string {
    return super.scheme!;
  }

  /** A copy with some parts changed, checked as in `from`. Null removes a part. */
  override with(changes: UriParts & { scheme?: string }): Iri;
  /** Removing the scheme leaves a relative reference. */
  override with(changes: UriParts): IriRef;
  override with(changes: UriParts): IriRef {
    return super.with(changes);
  }

  /** The IRI that a reference names, by the rules of {@linkcode Uri.resolve}. */
  resolve(ref: Reference | string): Iri {
    return Iri.parse(resolveComponents(this, ref instanceof Reference ? ref : IriRef.parse(ref)));
  }

  /** The URI with each character beyond ASCII encoded as UTF-8, in the host too (section 3.1). */
  override toUri(): Uri {
    return super.toUri() as Uri;
  }

  /** Converts to a `URL`, as {@linkcode Uri.toURL} does. */
  toURL(): URL {
    return this.toUri().toURL();
  }
}

/** Bytes that are not UTF-8 become U+FFFD, which neither grammar allows. */
function textOf(input: string | Uint8Array, grammar: Grammar): string {
  if (typeof input === "string") return input;
  if (input instanceof Uint8Array) return decodeUtf8(input);
  throw new TypeError(
    `Cannot parse ${describeValue(input)} as ${withArticle(grammar)}: pass a string or bytes`,
  );
}

function layoutOf(text: string, needsScheme: boolean, grammar: Grammar, action: string): Layout {
  const result = scan(text, needsScheme, grammar);
  if (result instanceof Layout) return result;
  throw result.toError(action, text);
}

function convertIri(iri: string, needsScheme: boolean): string {
  if (typeof iri !== "string") {
    throw new TypeError(`Cannot convert IRI ${describeValue(iri)}: pass a string`);
  }
  layoutOf(iri, needsScheme, IRI, "convert IRI");
  return iriToUriText(iri);
}
