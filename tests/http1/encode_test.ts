import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { encodeResponse, Response } from "../../mod.ts";
import { textOf } from "./outcome.ts";

const wire = (response) => textOf(encodeResponse(response));

Deno.test("a response is a status line, its fields, a length in bytes and its body", () => {
  assertEquals(
    wire(Response.created("é€").header("X-Name", "Zoë")),
    "HTTP/1.1 201 Created\r\nContent-Type: text/plain; charset=utf-8\r\nX-Name: Zo\xeb\r\n" +
      "Content-Length: 5\r\n\r\n\xc3\xa9\xe2\x82\xac",
  );
});

Deno.test("bytes and long text are sent as they are", () => {
  for (const body of [new Uint8Array([0, 13, 10, 255]), "x".repeat(5000)]) {
    const text = typeof body === "string" ? body : textOf(body);
    const [, end] = wire(Response.ok(body)).split("Content-Length: ");
    assertEquals(end, `${body.length}\r\n\r\n${text}`);
  }
});

Deno.test("an unregistered status keeps the space before its empty reason", () => {
  assertEquals(wire(new Response().status(299)), "HTTP/1.1 299 \r\nContent-Length: 0\r\n\r\n");
});

Deno.test("204 and 304 have no body or length, and 205 a length of zero", () => {
  const withBody = (status) => wire(Response.ok("dropped").status(status));
  assertEquals(withBody(204), "HTTP/1.1 204 No Content\r\n\r\n");
  assertEquals(withBody(304), "HTTP/1.1 304 Not Modified\r\n\r\n");
  assertEquals(withBody(205), "HTTP/1.1 205 Reset Content\r\nContent-Length: 0\r\n\r\n");
});

Deno.test("framing headers of the program cannot break the message", () => {
  const response = Response.ok("hi").header("content-length", 9).header("Content-Type", "a/b")
    .header("Transfer-Encoding", "chunked").header("Connection", "close");
  assertEquals(
    wire(response),
    "HTTP/1.1 200 OK\r\nContent-Type: a/b\r\nContent-Length: 2\r\nConnection: close\r\n\r\nhi",
  );
});

Deno.test("an Upgrade header is named in Connection", () => {
  const response = new Response().status(426).header("Upgrade", "TLS/1.3");
  assertStringIncludes(wire(response), "\r\nConnection: upgrade\r\n");
});

Deno.test("what needs a server cannot be encoded", () => {
  for (const response of [Response.ok((async function* () {})()), Response.file("a.txt")]) {
    assertThrows(() => encodeResponse(response), TypeError, "use a server");
  }
  assertThrows(() => encodeResponse(new globalThis.Response()), TypeError, "amoeba's Response");
});
