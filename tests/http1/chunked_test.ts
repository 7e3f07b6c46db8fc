import { assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { HttpError } from "../../mod.ts";
import { ChunkedDecoder, parseTransferEncoding } from "../../src/http1/mod.ts";
import { bytesOf, cut, textOf } from "./outcome.ts";

Deno.test("the chunk decoder stops at the end of its body, whatever the pieces", () => {
  const body = "2;a=b\r\nhe\r\n3\r\nllo\r\n0\r\nSum: 7\r\n\r\n";
  for (let size = 1; size <= body.length + 4; size++) {
    const decoder = new ChunkedDecoder();
    let data = "", taken = 0;
    for (const piece of cut(bytesOf(`${body}next`), [size])) {
      assertEquals(decoder.trailers.has("sum"), decoder.done);
      taken += decoder.push(piece, (view) => data += textOf(view));
    }
    assertEquals([data, taken, decoder.done], ["hello", body.length, true]);
    assertEquals([...decoder.trailers], [["sum", "7"]]);
  }
});

Deno.test("the chunk decoder does not go on after an error", () => {
  const decoder = new ChunkedDecoder();
  const error = assertThrows(() => decoder.push(bytesOf("x\r\n"), () => {}), HttpError);
  assertStrictEquals(assertThrows(() => decoder.push(bytesOf("0\r\n\r\n"), () => {})), error);
  assertEquals(decoder.done, false);
});

Deno.test("misuse of the chunk decoder names the cause", () => {
  assertThrows(() => new ChunkedDecoder().push("0\r\n", () => {}), TypeError, "a Uint8Array");
  assertThrows(() => new ChunkedDecoder().push(bytesOf("0\r\n")), TypeError, "pass a function");
});

Deno.test("a Transfer-Encoding list gives its codings and their parameters", () => {
  assertEquals(parseTransferEncoding(' ,GZip ; Level = 9;note="a,\\"b" ,,\tchunked, '), [
    { name: "gzip", parameters: [["level", "9"], ["note", 'a,"b']] },
    { name: "chunked", parameters: [] },
  ]);
  assertEquals(parseTransferEncoding(""), []);
});

Deno.test("a malformed Transfer-Encoding list is refused at its place", () => {
  const cases = [["gzip chunked", 5], ["a;b", 1], ['a;b="c', 1], [";a=b", 0], ["a,\r\n", 2]];
  for (const [value, index] of cases) {
    assertThrows(() => parseTransferEncoding(value), HttpError, `at index ${index}`);
  }
  assertThrows(() => parseTransferEncoding(null), TypeError, "expected a string");
});
