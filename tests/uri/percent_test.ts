import { assertEquals, assertThrows } from "@std/assert";
import {
  percentDecode,
  percentDecodeBytes,
  percentEncode,
  UriSyntaxError,
} from "../../src/uri/mod.ts";

Deno.test("each component keeps exactly the punctuation that may stand in it", () => {
  const ascii = String.fromCharCode(...Array(128).keys());
  const kept = {
    "userinfo": "!$&'()*+,-.:;=_~",
    "username": "!$&'()*+,-.;=_~",
    "password": "!$&'()*+,-.:;=_~",
    "host": "!$&'()*+,-.;=_~",
    "path": "!$&'()*+,-./:;=@_~",
    "path-segment": "!$&'()*+,-.:;=@_~",
    "query": "!$&'()*+,-./:;=?@_~",
    "query-param": "!$'()*,-./:?@_~",
    "fragment": "!$&'()*+,-./:;=?@_~",
  };
  for (const [component, punctuation] of Object.entries(kept)) {
    const encoded = percentEncode(ascii, component);
    assertEquals(encoded.replace(/%[0-9A-F]{2}|[A-Za-z0-9]/g, ""), punctuation, component);
    assertEquals(percentDecode(encoded), ascii);
  }
});

Deno.test("text is encoded as UTF-8, bytes as they are, and an escape again", () => {
  assertEquals(percentEncode("é😀 %41", "path"), "%C3%A9%F0%9F%98%80%20%2541");
  assertEquals(percentEncode(Uint8Array.of(0x61, 0xe9, 0), "path"), "a%E9%00");
});

Deno.test("decoding happens once, and keeps a plus and a byte order mark", () => {
  assertEquals(percentDecode("%EF%BB%BFcaf%c3%A9+é%2541"), "\ufeffcafé+é%41");
  assertEquals(percentDecodeBytes("a%e9%00é"), Uint8Array.of(0x61, 0xe9, 0, 0xc3, 0xa9));
});

Deno.test("decoding names the place of a broken escape or of invalid UTF-8", () => {
  for (const decode of [percentDecode, percentDecodeBytes]) {
    assertEquals(assertThrows(() => decode("%41%"), UriSyntaxError, "hexadecimal").index, 4);
    assertEquals(assertThrows(() => decode("%4g"), UriSyntaxError, "hexadecimal").index, 2);
  }
  for (const bad of ["%E9", "%80", "%C3a", "%C0%AF", "%ED%A0%80", "%F0%9F%98"]) {
    const error = assertThrows(() => percentDecode(`a%C3%A9%20${bad}`), UriSyntaxError, "UTF-8");
    assertEquals(error.index, 10, bad);
  }
});

Deno.test("what cannot be encoded is refused", () => {
  assertEquals(assertThrows(() => percentEncode("😀\ud800", "path"), UriSyntaxError).index, 2);
  assertThrows(() => percentDecodeBytes("\udc00"), UriSyntaxError, "surrogate");
  assertThrows(() => percentEncode("a"), TypeError, "path-segment");
  assertThrows(() => percentEncode("a", "toString"), TypeError, "path-segment");
  assertThrows(() => percentEncode(1, "path"), TypeError, "a string or bytes");
  assertThrows(() => percentDecode(null), TypeError, "pass a string");
});
