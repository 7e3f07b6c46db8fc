import {
  assert,
  assertEquals,
  assertInstanceOf,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import * as entry from "../../src/uri/mod.ts";
import { URI } from "./arbitraries.ts";

const { Uri, UriRef, UriSyntaxError } = entry;
const read = (text, ...names) => names.map((name) => UriRef.parse(text)[name]);

Deno.test("the entry point exports only the documented names", () => {
  assertEquals(Object.keys(entry), [
    "Iri",
    "IriRef",
    "Uri",
    "UriRef",
    "UriSyntaxError",
    "percentDecode",
    "percentDecodeBytes",
    "percentEncode",
  ]);
});

Deno.test("components stay encoded, and tell absent from empty", () => {
  const names = ["scheme", "authority", "userinfo", "host", "port", "path", "query", "fragment"];
  assertEquals(
    read("HTTP://u%41:p@[::1]:080/a%2f?q=%20#f?/", ...names),
    ["HTTP", "u%41:p@[::1]:080", "u%41:p", "[::1]", "080", "/a%2f", "q=%20", "f?/"],
  );
  assertEquals(read("//@:?#", ...names), [null, "@:", "", "", "", "", "", ""]);
  assertEquals(read("", ...names), [null, null, null, null, null, "", null, null]);
  assertEquals(read("a:b@c:1", ...names), ["a", null, null, null, null, "b@c:1", null, null]);
});

Deno.test("userinfo splits at its first colon", () => {
  assertEquals(read("//u%40:p:q@h", "username", "password"), ["u%40", "p:q"]);
  assertEquals(read("//u@h:1", "username", "password"), ["u", null]);
  assertEquals(read("//:@h", "username", "password"), ["", ""]);
  assertEquals(read("//h:1", "username", "password"), [null, null]);
});

Deno.test("portNumber is null only where there are no digits", () => {
  const numbers = ["//h:080", "//h:0", "//h:80808", "//h:", "//h", "p"]
    .map((text) => UriRef.parse(text).portNumber);
  assertEquals(numbers, [80, 0, 80808, null, null, null]);
});

Deno.test("hostKind follows the grammar", () => {
  const kinds = ["//a", "//", "//1.2.3.4", "//1.2.3.04", "//[::]", "//[V1.a]", "a"]
    .map((text) => UriRef.parse(text).hostKind);
  assertEquals(kinds, ["reg-name", "reg-name", "ipv4", "reg-name", "ipv6", "ipvfuture", null]);
});

Deno.test("a URI with a fragment is neither relative nor absolute", () => {
  assertEquals(read("a:b", "isRelative", "isAbsolute"), [false, true]);
  assertEquals(read("a:b#", "isRelative", "isAbsolute"), [false, false]);
  assertEquals(read("//h/b", "isRelative", "isAbsolute"), [true, false]);
});

Deno.test("a reference is a Uri exactly when it has a scheme", () => {
  assertInstanceOf(Uri.parse("a:b"), UriRef);
  assertInstanceOf(UriRef.parse("a:b"), Uri);
  assertEquals(UriRef.parse("/b") instanceof Uri, false);
  assertEquals(Uri.tryParse("/b"), null);
});

Deno.test("the text is kept exactly and cannot be changed", () => {
  const text = "HTTP://A:80/./%7e";
  const uri = Uri.parse(text);
  assertThrows(() => uri.path = "/x", TypeError);
  assertEquals(JSON.stringify({ uri }), `{"uri":"${text}"}`);
  assertEquals(Deno.inspect(uri), `Uri "${text}"`);
  assert(uri.equals(text) && uri.equals(UriRef.parse(text)));
  assertEquals(uri.equals(uri.normalize()), false);
});

Deno.test("path segments are split and then decoded once", () => {
  const segments = (text) => UriRef.parse(text).pathSegments();
  assertEquals(segments("/a%2Fb/caf%C3%A9/%2541+//?x/y"), ["a/b", "café", "%41+", "", ""]);
  assertEquals(segments("a/../b"), ["a", "..", "b"]);
  assertEquals(segments("/%E9/%EF%BB%BFa"), ["\ufffd", "\ufeffa"]);
  assertEquals([segments("//h"), segments("/")], [[], [""]]);
});

Deno.test("query pairs keep order and repeats, and read a plus as a space", () => {
  const pairs = (text) => UriRef.parse(text).queryPairs();
  assertEquals(
    pairs("?a=x+y&b=1%2B2&a=r%26d==&&flag&=%E9#c=1"),
    [["a", "x y"], ["b", "1+2"], ["a", "r&d=="], ["flag", ""], ["", "\ufffd"]],
  );
  assertEquals(pairs("??a=1"), [["?a", "1"]]);
  assertEquals([pairs(""), pairs("?")], [[], []]);
});

Deno.test("an error gives the index and what was expected", () => {
  const cases = [
    ["", 0, "a scheme"],
    ["/a", 0, "a scheme"],
    ["example.com/a", 11, '":" after a scheme'],
    ["http://a b/", 8, "a host character"],
    ["http://u:p w@h/", 10, "a userinfo character"],
    ["http://a@b@c/", 10, "a host character"],
    ["http://h:8o/", 10, "a digit of the port"],
    ["http://h:x/a@b", 9, "a digit of the port"],
    ["http://[::1/", 11, '"]"'],
    ["http://[::1]x", 12, "a port or a path"],
    ["http://[::1]x@h", 7, "a userinfo character"],
    ["http://[1:2]", 11, "eight groups"],
    ["http://[::12345]", 14, "four digits"],
    ["http://[::1.2.3.256]", 16, "0 to 255"],
    ["http://[v.a]", 9, "IP version"],
    ["http://h/é", 9, "a path character"],
    ["http://h/50%", 12, "two hexadecimal digits"],
    ["http://h/%4g", 11, "two hexadecimal digits"],
    ["http://h?f[x]", 10, "a query character"],
    ["http://h#a#b", 10, "a fragment character"],
    ["http://h/\n", 9, "a path character"],
    ["\ufeffhttp://h/", 0, "a scheme"],
  ];
  for (const [text, index, expected] of cases) {
    for (const input of [text, new TextEncoder().encode(text)]) {
      const error = assertThrows(() => Uri.parse(input), UriSyntaxError, `at index ${index},`);
      assertEquals(error.index, index, text);
      assertStringIncludes(error.expected, expected);
    }
  }
  assertEquals(assertThrows(() => UriRef.parse("1a:b"), SyntaxError, '"./"').index, 2);
  assertEquals(assertThrows(() => UriRef.parse(Uint8Array.of(47, 0xff)), SyntaxError).index, 1);
});

Deno.test("a message is one short line, however long the input", () => {
  const { message } = assertThrows(() => UriRef.parse(`/${"a".repeat(1e6)}\r\nb`), UriSyntaxError);
  assertEquals(
    message,
    `Cannot parse URI reference "…${"a".repeat(60)}\\r\\nb": at index 1000001, found U+000D ` +
      "but expected a path character (percent-encode any other)",
  );
});

Deno.test("a value that is not text is a TypeError, not a reference", () => {
  for (const value of [undefined, null, 1, {}, new URL("http://h/")]) {
    assertThrows(() => UriRef.parse(value), TypeError, "pass a string or bytes");
    assertThrows(() => Uri.tryParse(value), TypeError, "pass a string or bytes");
  }
  assertThrows(() => new Uri("b", "http://h/"), TypeError, "call its parse");
});

Deno.test("a character gets the grammar's verdict in short and in long components", () => {
  const pieces = [...String.fromCharCode(...Array(0x180).keys()), "%41", "%41%4", "%41%42"];
  for (const start of ["a:/", "a:?", "a:#"]) {
    for (const piece of pieces) {
      for (const padding of ["", "z".repeat(40)]) {
        const text = start + piece + padding;
        assertEquals(Uri.tryParse(text) !== null, URI.test(text), text);
      }
    }
  }
});
