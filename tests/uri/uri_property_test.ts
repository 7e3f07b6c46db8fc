import { assert, assertEquals, assertThrows } from "@std/assert";
import * as fc from "fast-check";
import { escapeRaw } from "../../src/uri/escape_raw.ts";
import {
  percentDecode,
  percentDecodeBytes,
  percentEncode,
  Uri,
  UriRef,
  UriSyntaxError,
} from "../../src/uri/mod.ts";
import {
  absoluteUri,
  ipv6Groups,
  law,
  nearIpv6,
  nearReference,
  reference,
  RELATIVE_REF,
  URI,
} from "./arbitraries.ts";

const isReference = (text) => URI.test(text) || RELATIVE_REF.test(text);
const anyText = fc.string({ unit: "binary" });

law("the parser accepts exactly the grammar", [nearReference], (text) => {
  assertEquals(UriRef.tryParse(text) !== null, isReference(text));
  assertEquals(Uri.tryParse(text) !== null, URI.test(text));
  if (URI.test(text)) return assertEquals(Uri.parse(text).toString(), text);
  const { index } = assertThrows(() => Uri.parse(text), UriSyntaxError);
  assert(index >= 0 && index <= text.length);
}, 5000);

law("the parser accepts exactly the IPv6 grammar", [nearIpv6], (address) => {
  assertEquals(UriRef.tryParse(`//[${address}]`) !== null, isReference(`//[${address}]`));
}, 10000);

law("parsing then printing is the identity", [reference], (text) => {
  assertEquals(UriRef.parse(text).toString(), text);
  assertEquals(UriRef.parse(new TextEncoder().encode(text)).toJSON(), text);
});

law("components are those of RFC 3986 appendix B", [reference], (text) => {
  const match = /^(?:([^:/?#]+):)?(?:\/\/([^/?#]*))?([^?#]*)(?:\?([^#]*))?(?:#(.*))?/.exec(text);
  const { scheme, authority, path, query, fragment } = UriRef.parse(text);
  assertEquals([scheme, authority, path, query, fragment], match.slice(1).map((m) => m ?? null));
});

law("a reference rebuilt from its parts is equal", [reference], (text) => {
  const ref = UriRef.parse(text);
  const { scheme, authority, userinfo, host, port, path, query, fragment } = ref;
  assert(UriRef.from({ scheme, userinfo, host, port, path, query, fragment }).equals(ref));
  assert(UriRef.from({ scheme, authority, path, query, fragment }).equals(ref));
  assert(ref.with({}).equals(ref));
});

law("a changed part is refused, or read back with the others intact", [
  reference,
  fc.constantFrom("scheme", "userinfo", "host", "port", "path", "query", "fragment"),
  nearReference,
], (text, name, value) => {
  const partsOf = ({ scheme, userinfo, host, port, path, query, fragment }) => {
    return { scheme, userinfo, host, port, path, query, fragment };
  };
  const ref = UriRef.parse(text);
  let changed;
  try {
    changed = ref.with({ [name]: value });
  } catch (error) {
    return assert(/^Cannot (set|build)/.test(error.message), error.message);
  }
  assertEquals(partsOf(changed), { ...partsOf(ref), [name]: value });
}, 5000);

law("normalising is idempotent", [reference], (text) => {
  const once = UriRef.parse(text).normalize();
  assertEquals(UriRef.parse(`${once}`).normalize().toString(), `${once}`);
  assertEquals(UriRef.parse(text).isNormalized, `${once}` === text);
});

law(
  "resolving then normalising equals normalising both first",
  [absoluteUri, reference],
  (a, b) => {
    const base = Uri.parse(a);
    const ref = UriRef.parse(b);
    const isOpaque = base.authority === null && !base.path.startsWith("/");
    if (isOpaque && ref.isRelative && b !== "" && !b.startsWith("#")) {
      assertThrows(() => base.resolve(ref), TypeError);
      return;
    }
    const normalizedFirst = base.normalize().resolve(ref.normalize());
    // `//host:80` cannot know that its port is the default until it has the base's scheme.
    const expected = ref.isRelative && ref.port ? normalizedFirst.normalize() : normalizedFirst;
    assertEquals(base.resolve(ref).normalize().toString(), expected.toString());
  },
  5000,
);

const plainPath = fc.array(fc.constantFrom("a", "b", ".", "..", "%2e", ".%2E", "..."), {
  maxLength: 8,
}).map((segments) => segments.join("/"));

law("dot segments resolve as they do in URL", [plainPath, plainPath], (basePath, ref) => {
  const base = `http://h/${basePath}`;
  assertEquals(Uri.parse(base).resolve(ref).toString(), new URL(ref, base).href);
});

law(
  "an IPv6 address is shortened as URL does, unless it is IPv4-mapped",
  [ipv6Groups],
  (groups) => {
    fc.pre(!groups.join().startsWith("0,0,0,0,0,65535,"));
    const full = groups.map((group) => group.toString(16).toUpperCase().padStart(4, "0")).join(":");
    assertEquals(
      Uri.parse(`http://[${full}]/`).normalize().host,
      new URL(`http://[${full}]/`).host,
    );
  },
);

law("encoded text fits its place and decodes to itself", [anyText, anyText], (one, two) => {
  const uri = Uri.from({
    scheme: "a",
    userinfo: `${percentEncode(one, "username")}:${percentEncode(two, "password")}`,
    host: percentEncode(one, "host"),
    path: `/${percentEncode(one, "path-segment")}/${percentEncode(two, "path-segment")}`,
    query: `${percentEncode(one, "query-param")}=${percentEncode(two, "query-param")}`,
    fragment: percentEncode(two, "fragment"),
  });
  const decoded = [uri.username, uri.password, uri.host, uri.fragment].map(percentDecode);
  assertEquals(decoded, [one, two, one, two]);
  assertEquals(uri.pathSegments(), [one, two]);
  assertEquals(uri.queryPairs(), [[one, two]]);
}, 500);

law("any bytes survive encoding, and decode as text only if UTF-8", [fc.uint8Array()], (bytes) => {
  const encoded = percentEncode(bytes, "path");
  assertEquals(percentDecodeBytes(encoded), bytes);
  const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
  if (new TextEncoder().encode(text).join() === bytes.join()) {
    assertEquals(percentDecode(encoded), text);
  } else assertThrows(() => percentDecode(encoded), UriSyntaxError, "UTF-8");
});

law("escaping makes any text valid, and changes no octet", [
  fc.oneof(nearReference, anyText, reference),
], (text) => {
  const escaped = escapeRaw(text);
  assert(isReference(escaped), escaped);
  if (isReference(text)) assertEquals(escaped, text);
  const octets = percentDecodeBytes(text.toWellFormed().replace(/%(?![0-9a-f]{2})/gi, "%25"));
  assertEquals(percentDecodeBytes(escaped), octets);
}, 5000);

const nearWebLink = fc.tuple(
  fc.constantFrom("", "/", "//", "///", "http:", "https:", "https:/", "HTTPS://", "https:///"),
  fc.array(fc.constantFrom(..."aaabb\\\\@@/:1?#\t "), { maxLength: 6 }),
).map(([start, rest]) => start + rest.join(""));

law("escaping never sends a browser to a host that the raw text would not", [
  nearWebLink,
], (text) => {
  const base = "http://own.example/";
  const raw = URL.parse(text, base);
  const escaped = URL.parse(escapeRaw(text), base);
  fc.pre(raw !== null && escaped !== null);
  // Under an app's own scheme a host is opaque text, which keeps the blanks that a browser skips.
  const hostOf = (url) => /^https?:/.test(url.href) ? url.host : url.host.replace(/%09|%20/g, "");
  assert(hostOf(escaped) === hostOf(raw) || escaped.host === "own.example", escaped.href);
}, 10000);
