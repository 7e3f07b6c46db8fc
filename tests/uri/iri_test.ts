import { assert, assertEquals, assertInstanceOf, assertThrows } from "@std/assert";
import { Iri, IriRef, Uri, UriRef, UriSyntaxError } from "@amoeba/amoeba/uri";

const utf8 = (text) => new TextEncoder().encode(text);

Deno.test("an IRI keeps its text, and shows its parts", () => {
  const text = "https://ü:ß@例え.jp:8443/café/😀%2F?q=ж+\ue000#章";
  for (const iri of [Iri.parse(text), IriRef.parse(utf8(text)), Iri.tryParse(text)]) {
    assertInstanceOf(iri, Iri);
    const { scheme, username, password, host, hostKind, portNumber, path, query, fragment } = iri;
    assertEquals(
      [scheme, username, password, host, hostKind, portNumber, path, query, fragment],
      ["https", "ü", "ß", "例え.jp", "reg-name", 8443, "/café/😀%2F", "q=ж+\ue000", "章"],
    );
    assertEquals([iri.pathSegments(), iri.queryPairs()], [["café", "😀/"], [["q", "ж \ue000"]]]);
    assertEquals([JSON.stringify(iri), Deno.inspect(iri)], [`"${text}"`, `Iri "${text}"`]);
  }
  assertEquals([Iri.tryParse("é"), IriRef.parse("é") instanceof Iri], [null, false]);
  assertEquals(UriRef.tryParse("é"), null);
});

Deno.test("an error's index counts code units of the text, for bytes too", () => {
  const cases = [
    ["/é😀 ", 4],
    ["é:a", 1],
    ["//[v1.é]", 6],
    ["//é:é", 4],
    ["//\ue000@h", 2],
    ["?\ue000#\ue000", 3],
    ["/a-path-long-enough-for-a-run/é/and-as-much-again-after-it/\u202e", 59],
    [utf8("/é😀 "), 4],
    [Uint8Array.of(0x2f, 0xc3, 0xa9, 0xe9), 2],
  ];
  for (const [input, index] of cases) {
    const error = assertThrows(() => IriRef.parse(input), UriSyntaxError, "parse IRI reference");
    assertEquals([error.index, IriRef.tryParse(input)], [index, null], `${input}`);
  }
  assertThrows(() => Iri.parse("/é"), UriSyntaxError, "a scheme");
  assertThrows(() => Iri.parse(1), TypeError, "as an IRI");
  assertThrows(() => new Iri("a:b"), TypeError, "parse or from");
});

Deno.test("building checks each part by the grammar of an IRI", () => {
  const iri = Iri.from({ scheme: "http", authority: "ü@é.example:1", path: "/ж", query: "\ue000" });
  assertEquals(`${iri.with({ host: "ö", fragment: "章" })}`, "http://ü@ö:1/ж?\ue000#章");
  assertEquals(Deno.inspect(iri.with({ scheme: null, query: null })), 'IriRef "//ü@é.example:1/ж"');
  for (const part of ["scheme", "authority", "userinfo", "host", "port", "path", "fragment"]) {
    assertThrows(() => iri.with({ [part]: "\ue000" }), UriSyntaxError, `set IRI ${part}`);
  }
  assertThrows(() => Iri.from({ path: "é" }), TypeError, "use IriRef.from");
  assertThrows(() => IriRef.from({ path: "é:a" }), TypeError, "build an IRI");
  assertThrows(() => iri.toUri().with({ path: "/é" }), UriSyntaxError, "set URI path");
});

Deno.test("an IRI resolves references of both families, and a URI only its own", () => {
  const base = Iri.parse("http://é.example/α/β?γ");
  assertEquals(`${base.resolve("../δ#ε")}`, "http://é.example/δ#ε");
  assertEquals(`${base.resolve(IriRef.parse("#ε"))}`, "http://é.example/α/β?γ#ε");
  assertEquals(`${base.resolve(UriRef.parse("%C3%A9"))}`, "http://é.example/α/%C3%A9");
  assertThrows(() => base.toUri().resolve(IriRef.parse("é")), TypeError, "an instance of IriRef");
});

Deno.test("normalising decodes what is unreserved, and folds nothing beyond ASCII", () => {
  const cases = [
    // RFC 3987 sections 5.3.2 and 5.3.2.1.
    ["eXAMPLE://a/./b/../b/%63/%7bfoo%7d/ros%C3%A9", "example://a/b/c/%7Bfoo%7D/rosé"],
    ["HTTP://www.EXAMPLE.com:80/", "http://www.example.com/"],
    ["//É%c3%89%41\u212a%ff/e\u0301", "//ÉÉa\u212a%FF/e\u0301"],
    ["?%ee%80%80%e2%80%ae", "?%EE%80%80%E2%80%AE"],
  ];
  for (const [text, normal] of cases) {
    const ref = IriRef.parse(text);
    assertEquals([`${ref.normalize()}`, ref.isNormalized], [normal, false]);
  }
});

Deno.test("references of either family are equal when their texts are", () => {
  assert(Iri.parse("a:b").equals(Uri.parse("a:b")) && Uri.parse("a:b").equals(Iri.parse("a:b")));
  assert(Iri.parse("a:é").equals("a:é") && !Iri.parse("a:é").equals(Iri.parse("a:%C3%A9")));
});

Deno.test("toUri follows the examples of RFC 3987 section 3.1", () => {
  const cases = [
    ["http://résumé.example.org", "http://r%C3%A9sum%C3%A9.example.org"],
    ["http://www.example.org/red%09rosé#red", "http://www.example.org/red%09ros%C3%A9#red"],
    [
      "http://example.com/\u{10300}\u{10301}\u{10302}",
      "http://example.com/%F0%90%8C%80%F0%90%8C%81%F0%90%8C%82",
    ],
  ];
  for (const [iri, uri] of cases) {
    assertEquals(Deno.inspect(Iri.parse(iri).toUri()), `Uri "${uri}"`);
  }
});

Deno.test("toIri follows the examples of section 3.2, and keeps what must stay encoded", () => {
  const cases = [
    ["http://www.example.org/D%C3%BCrst", "http://www.example.org/Dürst"],
    ["http://www.example.org/D%FCrst", "http://www.example.org/D%FCrst"],
    ["http://www.example.org/r%E9sum%E9.html", "http://www.example.org/r%E9sum%E9.html"],
    ["http://xn--99zt52a.example.org/%e2%80%ae", "http://xn--99zt52a.example.org/%E2%80%AE"],
    ["//%c3%bc@%C3%A9:/%41%7e%2f%25%20%2541", "//ü@é:/A~%2F%25%20%2541"],
    ["%EE%80%80?%EE%80%80#%EE%80%80", "%EE%80%80?\ue000#%EE%80%80"],
    ["%e2%82%c3%a9%a9%f0%9f%98", "%E2%82é%A9%F0%9F%98"],
    ...["%C0%AF", "%E0%82%A9", "%ED%A0%80", "%F0%82%82%AC", "%F4%90%80%80", "%C2%85", "%EF%BF%BD"]
      .map((text) => [`?${text}`, `?${text}`]),
    ["%D8%9C%E2%81%A6%E2%81%A9%E2%80%8E", "%D8%9C%E2%81%A6%E2%81%A9%E2%80%8E"],
  ];
  for (const [uri, iri] of cases) assertEquals(`${UriRef.parse(uri).toIri()}`, iri);
  assertInstanceOf(Uri.parse("a:b").toIri(), Iri);
});

Deno.test("an IRI converts to and from a URL", () => {
  const url = Iri.parse("http://é.example/ж").toURL();
  assertEquals(url.href, "http://xn--9ca.example/%D0%B6");
  assertEquals(`${Iri.fromURL(url)}`, "http://xn--9ca.example/ж");
});
