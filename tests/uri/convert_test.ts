import { assertEquals, assertThrows } from "@std/assert";
import { escapeRaw } from "../../src/uri/escape_raw.ts";
import { Uri, UriRef, UriSyntaxError } from "../../src/uri/mod.ts";

Deno.test("an IRI's characters are encoded as UTF-8, and nothing else changes", () => {
  assertEquals(
    Uri.fromIri("HTTP://ü@é.example/%7e/😀?\ue000#e\u0301").toString(),
    "HTTP://%C3%BC@%C3%A9.example/%7e/%F0%9F%98%80?%EE%80%80#e%CC%81",
  );
  assertEquals(UriRef.fromIri("../é").toString(), "../%C3%A9");
});

Deno.test("what an IRI may not hold is refused, with its index in the IRI", () => {
  const cases = [
    ["/é€😀 ", 5],
    ["/é\ue000", 2],
    ["?é#\ue000", 3],
    ["#?\ue000", 2],
    ["/é\u0085", 2],
    ["/é\u202e", 2],
    ["/é\ufffd", 2],
    ["/é\u{1ffff}", 2],
    ["/é\u{e0001}", 2],
    ["/é\ud800", 2],
    ["/é%", 3],
    ["/%é", 2],
    ["é:a", 1],
    ["//h:é", 4],
  ];
  for (const [iri, index] of cases) {
    assertEquals(assertThrows(() => UriRef.fromIri(iri), UriSyntaxError, "IRI").index, index, iri);
  }
  assertThrows(() => Uri.fromIri("/é"), UriSyntaxError, "a scheme");
  assertThrows(() => Uri.fromIri(null), TypeError, "pass a string");
});

Deno.test("a URL converts with what it leaves raw encoded", () => {
  const convert = (text) => Uri.fromURL(new URL(text)).toString();
  assertEquals(
    convert("http://[::1]/a|%?f[x]={y}#a#b"),
    "http://[::1]/a%7C%25?f%5Bx%5D=%7By%7D#a%23b",
  );
  assertEquals(convert("data:text/plain,a b"), "data:text/plain,a%20b");
  assertThrows(() => Uri.fromURL("http://h/"), TypeError, "Uri.parse");
});

Deno.test("a URI converts to a URL, unless URL refuses it or would invent a host", () => {
  assertEquals(Uri.parse("HTTP://H:80/a/../b").toURL().href, "http://h/b");
  assertEquals(Uri.fromIri("http://é.example").toURL().host, "xn--9ca.example");
  assertEquals(Uri.parse("file:///a").toURL().href, "file:///a");
  assertEquals(Uri.parse("mailto:a@b").toURL().href, "mailto:a@b");
  for (const text of ["http://h:80808/", "http://[v1.a]/"]) {
    assertThrows(() => Uri.parse(text).toURL(), TypeError, "URL does not accept");
  }
  for (const text of ["http:///other.example", "https:other.example"]) {
    assertThrows(() => Uri.parse(text).toURL(), TypeError, 'would take "other.example"');
  }
});

Deno.test("escaping encodes just what may not stand where it does", () => {
  const cases = [
    ["http://h/café/50%?f[x]={y}|z", "http://h/caf%C3%A9/50%25?f%5Bx%5D=%7By%7D%7Cz"],
    ["/%e9%4 %41", "/%e9%254%20%41"],
    ["/a?b?/#c?#d", "/a?b?/#c?%23d"],
    ["/a\r\nSet-Cookie: b\0\x7f", "/a%0D%0ASet-Cookie:%20b%00%7F"],
    ["#\n\u2028", "#%0A%E2%80%A8"],
    ["http://[::1]:80/[a]", "http://[::1]:80/%5Ba%5D"],
    ["http://[::g]:80/", "http://%5B%3A%3Ag%5D:80/"],
    ["http://a@b:c@é:x:1", "http://a%40b:c@%C3%A9%3Ax:1"],
    ["12:30/a:b c", "12%3A30/a:b%20c"],
    ["mailto:a b:c", "mailto:a%20b:c"],
    ["/\ud800😀", "/%EF%BF%BD%F0%9F%98%80"],
  ];
  for (const [raw, escaped] of cases) assertEquals(escapeRaw(raw), escaped);
});

Deno.test("escaping a backslash leads to no other host", () => {
  assertEquals(escapeRaw("/\\other.example"), "/%5Cother.example");
  assertEquals(escapeRaw("//own.example\\@other.example"), "//own.example%5C%40other.example");
  assertEquals(escapeRaw("https:///own\\@other/@"), "https:///own%5C%40other/@");
  assertEquals(escapeRaw("https:own\\@other"), "https:own%5C%40other");
  assertEquals(escapeRaw("http://h/a\\@b"), "http://h/a%5C@b");
});

Deno.test("a tab in a host is kept, so a web link with one leads nowhere", () => {
  assertEquals(escapeRaw("a://\t"), "a://%09");
  assertEquals(URL.parse(escapeRaw("https://own\t.other/")), null);
});
