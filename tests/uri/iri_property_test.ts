import { assert, assertEquals, assertThrows } from "@std/assert";
import * as fc from "fast-check";
import { Iri, IriRef, percentDecodeBytes, Uri, UriRef } from "@amoeba/amoeba/uri";
import { absoluteUri, law, nearReference, reference } from "./arbitraries.ts";

// RFC 3987 section 2.2, range by range, and the exception of section 4.1.
const plane = (n) => [n * 0x10000, n * 0x10000 + 0xfffd];
const UCSCHAR = [[0xa0, 0xd7ff], [0xf900, 0xfdcf], [0xfdf0, 0xffef], [0xe1000, 0xefffd]]
  .concat(Array.from({ length: 13 }, (_, i) => plane(i + 1)));
const IPRIVATE = [[0xe000, 0xf8ff], plane(15), plane(16)];
const BIDI = [[0x200e, 0x200f], [0x202a, 0x202e]];
const within = (ranges, point) => ranges.some(([low, high]) => point >= low && point <= high);

Deno.test("each component takes exactly its characters, at the edge of every range", () => {
  const edges = [...UCSCHAR, ...IPRIVATE, ...BIDI].flatMap(([a, b]) => [a - 1, a, b, b + 1]);
  const long = "a".repeat(20);
  for (const point of edges) {
    const char = String.fromCodePoint(point);
    for (const place of ["//$@", "//$", "$", "/$", "?$", "#$"]) {
      const allowed = (within(UCSCHAR, point) && !within(BIDI, point)) ||
        (place === "?$" && within(IPRIVATE, point));
      const label = `U+${point.toString(16)} in ${place}`;
      for (const fill of [char, long + char + long]) {
        assertEquals(IriRef.tryParse(place.replace("$", fill)) !== null, allowed, label);
      }
      if (!char.isWellFormed()) continue;
      const iri = UriRef.parse(place.replace("$", encodeURIComponent(char))).toIri();
      assertEquals(`${iri}`.includes(char), allowed, label);
    }
  }
});

const partsOf = (ref) =>
  ["scheme", "userinfo", "host", "hostKind", "port", "path", "query", "fragment"]
    .map((name) => ref[name]);
/** The generators write "Z" only where an IRI may have more than ASCII. */
const widened = (arbitrary) =>
  fc.tuple(arbitrary, fc.constantFrom("é", "Ж", "😀", "\u212a", "%e2%80%ae", "%EE%80%80"))
    .map(([text, wide]) => text.replaceAll("Z", wide));

law("every URI is an IRI with the same parts", [reference], (text) => {
  assertEquals(partsOf(IriRef.parse(text)), partsOf(UriRef.parse(text)));
  assertEquals(`${IriRef.parse(text).toUri()}`, text);
});

law("a letter beyond ASCII may stand just where a tilde may", [nearReference], (text) => {
  const ascii = text.replaceAll("é", "~").replaceAll("😀", "~~");
  if (UriRef.tryParse(ascii)) return assertEquals(`${IriRef.parse(text)}`, text);
  const { index } = assertThrows(() => UriRef.parse(ascii));
  assertEquals(assertThrows(() => IriRef.parse(text)).index, index);
});

law("conversion commutes with resolution", [widened(absoluteUri), widened(reference)], (a, b) => {
  const [base, ref] = [Iri.parse(a), IriRef.parse(b)];
  const [uriBase, uriRef] = [base.toUri(), ref.toUri()];
  if (base.host === null && !base.path.startsWith("/") && ref.isRelative) return;
  const resolved = uriBase.resolve(uriRef);
  assertEquals(`${base.resolve(ref).toUri()}`, `${resolved}`);
  assertEquals(`${uriBase.toIri().resolve(uriRef.toIri())}`, `${resolved.toIri()}`);
});

law("a round trip keeps the normal form", [widened(reference)], (text) => {
  const uri = IriRef.parse(text).toUri();
  assertEquals(`${uri.toIri().toUri().normalize()}`, `${uri.normalize()}`);
  assertEquals(`${UriRef.fromIri(text)}`, `${uri}`);
});

const octet = fc.constantFrom(
  ..."25 2f 41 80 8f 90 9f a0 bf c0 c2 df e0 ed ef f0 f4 f5".split(" "),
);
law("toIri keeps the octets, whatever they are", [fc.array(octet)], (octets) => {
  const query = octets.map((hex) => `%${hex}`).join("");
  const iri = Uri.parse(`a:?${query}`).toIri();
  assertEquals(percentDecodeBytes(iri.query), percentDecodeBytes(query));
});

law("an IRI's normal form is stable, and names the same URI", [widened(reference)], (text) => {
  const ref = IriRef.parse(text);
  assert(ref.normalize().isNormalized);
  assertEquals(`${ref.normalize().toUri().normalize()}`, `${ref.toUri().normalize()}`);
});

law("an IRI is rebuilt from its parts", [widened(reference)], (text) => {
  const { scheme, authority, path, query, fragment } = IriRef.parse(text);
  assertEquals(`${IriRef.from({ scheme, authority, path, query, fragment })}`, text);
});
