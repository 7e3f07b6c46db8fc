/**
 * Strict URIs (RFC 3986) and IRIs (RFC 3987): parsing, building, resolving, normalising and
 * percent-encoding. Unlike the platform's `URL`, a value keeps its text exactly and can be a
 * relative reference.
 *
 * ```ts
 * import { Uri, UriRef } from "@amoeba/amoeba/uri";
 *
 * const base = Uri.parse("HTTPS://Example.com:443/docs/guide?page=2");
 * console.log(base.host, base.port); // Example.com 443
 *
 * const logo = base.resolve(UriRef.parse("../img/%7Elogo.svg"));
 * console.log(`${logo.normalize()}`); // https://example.com/img/~logo.svg
 * ```
 *
 * @module
 */
export type { UriParts } from "./build.ts";
export { UriSyntaxError } from "./error.ts";
export { percentDecode, percentDecodeBytes, percentEncode, type UriComponent } from "./percent.ts";
export type { HostKind, Reference } from "./reference.ts";
export { Iri, IriRef, Uri, UriRef } from "./uri.ts";
