import { assertEquals, assertThrows } from "@std/assert";
import { HttpError, parseRequest } from "../../mod.ts";
import { bytesOf } from "./outcome.ts";

const post = (type, body) =>
  parseRequest(bytesOf(
    `POST / HTTP/1.1\r\nContent-Type: ${type}\r\nContent-Length: ${body.length}\r\n\r\n${body}`,
  ));

Deno.test("text follows its byte order mark, else its charset, else UTF-8", () => {
  const cases = [
    ["text/plain", "\xc3\xa9"],
    ["text/plain; charset=latin1", "\xef\xbb\xbf\xc3\xa9"],
    ["text/plain; charset=utf-8", "\xff\xfe\xe9\0"],
    ["text/plain", "\xfe\xff\0\xe9"],
    ["text/plain;charset=UTF8", "\xc3\xa9"],
    ['text/plain; a=b; Charset="ISO-8859-1"', "\xe9"],
    ["text/plain; charset=utf-16be", "\0\xe9"],
    ["text/plain; charset=", "\xc3\xa9"],
    ['text/plain; name="a\\";charset=utf-16"', "\xc3\xa9"],
    ['text/plain; name="a;charset=utf-16"; charset=latin1', "\xe9"],
  ];
  for (const [type, body] of cases) assertEquals(post(type, body).text(), "é", type);
  assertEquals(post("text/plain", "\xef\xbf\xbd").text(), "\ufffd");
});

Deno.test("JSON in UTF-16 needs no byte order mark", () => {
  for (const body of ["[\x001\0]\0", "\0[\x001\0]"]) {
    assertEquals(post("application/json", body).json(), [1]);
  }
});

Deno.test("bytes that are not text are refused with the cause", () => {
  const cases = [
    ["text/plain", "caf\xe9", 400, "not valid UTF-8"],
    ["text/plain", "\xff\xfea\0b", 400, "not valid UTF-16LE"],
    ["text/plain", "\xff\xfe\0\0a\0\0\0", 415, '"utf-32le" is not supported'],
    ["text/plain; charset=klingon", "a", 415, '"klingon" is not supported'],
  ];
  for (const [type, body, status, detail] of cases) {
    assertEquals(assertThrows(() => post(type, body).text(), HttpError, detail).status, status);
  }
});
