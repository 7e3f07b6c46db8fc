import { assertEquals, assertInstanceOf, assertThrows } from "@std/assert";
import { Uri, UriRef, UriSyntaxError } from "../../src/uri/mod.ts";

const FULL = Uri.parse("http://u:p@h:1/a?q#f");

Deno.test("from joins parts, and takes a port as a number", () => {
  const parts = { scheme: "https", host: "[::1]", port: 0, path: "/a", query: "", fragment: "f" };
  assertEquals(`${Uri.from(parts)}`, "https://[::1]:0/a?#f");
  assertEquals(`${Uri.from({ scheme: "file", host: "", path: "/a" })}`, "file:///a");
  assertEquals(`${Uri.from({ scheme: "urn", path: "a:b" })}`, "urn:a:b");
  assertEquals(`${UriRef.from({ path: "a/b:c" })}`, "a/b:c");
  assertEquals(`${UriRef.from({})}`, "");
});

Deno.test("with removes a part for null, empties it for an empty string, keeps it for undefined", () => {
  const cases = [
    [{ userinfo: null, port: null }, "http://h/a?q#f"],
    [{ path: null, query: null, fragment: null }, "http://u:p@h:1"],
    [{ userinfo: "", port: "", query: "", fragment: "" }, "http://@h:/a?#"],
    [{ host: undefined, port: 65535 }, "http://u:p@h:65535/a?q#f"],
    [{ authority: null }, "http:/a?q#f"],
    [{ authority: "other" }, "http://other/a?q#f"],
    [{ authority: "v@[::1]:2", port: 3 }, "http://v@[::1]:3/a?q#f"],
    [{ scheme: null }, "//u:p@h:1/a?q#f"],
  ];
  for (const [changes, text] of cases) assertEquals(`${FULL.with(changes)}`, text);
  assertEquals(`${FULL}`, "http://u:p@h:1/a?q#f");
});

Deno.test("with gives a Uri exactly when the result has a scheme", () => {
  assertEquals(FULL.with({ scheme: null }) instanceof Uri, false);
  assertInstanceOf(UriRef.parse("//h").with({ scheme: "a" }), Uri);
});

Deno.test("no part can spill into its neighbour", () => {
  const cases = [
    ["scheme", "", 0],
    ["scheme", "1a", 0],
    ["scheme", "https:", 5],
    ["authority", "h/a", 1],
    ["authority", "h:x", 2],
    ["userinfo", "a@b", 1],
    ["host", "a/b", 1],
    ["host", "a@b", 1],
    ["host", "a:80", 1],
    ["host", "::1", 0],
    ["host", "[::1]:80", 5],
    ["host", "[::1]a", 5],
    ["host", "[::g]", 3],
    ["port", "80/", 2],
    ["path", "/a?b", 2],
    ["path", "/50%", 4],
    ["query", "a#b", 1],
    ["fragment", "a b", 1],
  ];
  for (const [name, value, index] of cases) {
    const error = assertThrows(() => FULL.with({ [name]: value }), UriSyntaxError, `URI ${name}`);
    assertEquals(error.index, index, `${name} ${value}`);
  }
});

Deno.test("parts that would be read back as others are refused", () => {
  assertThrows(() => UriRef.from({ host: "h", path: "a" }), TypeError, 'start with "/"');
  assertThrows(() => Uri.from({ scheme: "a", path: "//h" }), TypeError, 'start with "//"');
  assertThrows(() => UriRef.from({ path: "a:b" }), TypeError, '"./"');
  assertThrows(() => Uri.parse("http://h//b").with({ host: null }), TypeError, 'start with "//"');
  assertThrows(() => Uri.parse("urn:a:b").with({ scheme: null }), TypeError, '"./"');
  assertThrows(() => FULL.with({ host: null }), TypeError, "authority: null");
  assertThrows(() => UriRef.from({ userinfo: "u" }), TypeError, "no host");
  assertThrows(() => Uri.from({ host: "h" }), TypeError, "give a scheme");
});

Deno.test("a port number must be one that exists", () => {
  for (const port of [-1, 65536, 1.5, NaN]) assertThrows(() => FULL.with({ port }), RangeError);
});

Deno.test("a misspelt part or a wrong type is refused, not ignored", () => {
  assertThrows(() => FULL.with({ pathname: "/b" }), TypeError, '"pathname"');
  assertThrows(() => FULL.with({ query: { a: 1 } }), TypeError, "pass a string or null");
  for (const parts of ["http://h/", null, undefined, new URL("http://h/a")]) {
    assertThrows(() => UriRef.from(parts), TypeError, "an object of parts");
  }
});
