// Request bodies as ordinary clients frame, compress and announce them.
import { Buffer } from "node:buffer";
import zlib from "node:zlib";
import { assertEquals, assertMatch } from "@std/assert";
import { Json, Response } from "../../mod.ts";
import { textOf } from "../http1/outcome.ts";
import { head, RawClient, roundTrip } from "../support/raw_client.ts";
import { app, digestOf } from "./app.ts";

const CONTINUE = "HTTP/1.1 100 Continue\r\n\r\n";
const CHUNKED = "Transfer-Encoding: chunked";
const chunk = (text) => `${text.length.toString(16)}\r\n${text}\r\n`;
const sized = (start, body, ...fields) =>
  head(start, `Content-Length: ${body.length}`, ...fields) + body;

/** One route that is given its body whole, and one that reads it as a stream. */
const DIGESTS = ["PUT /digest", "PUT /upload"];

Deno.test("a client that expects 100 gets it before it sends its body", async () => {
  await using listener = app().listen();
  using client = await RawClient.connect(listener);
  for (const start of DIGESTS) {
    for (
      const [framing, body] of [["Content-Length: 2", "hi"], [CHUNKED, chunk("hi") + chunk("")]]
    ) {
      await client.send(head(start, "expect: 100-Continue", framing));
      assertEquals((await client.head()).head, CONTINUE);
      await client.send(body);
      assertEquals((await client.response()).body, digestOf("hi"));
    }
  }
});

Deno.test("a body that would be refused is not asked for", async () => {
  await using listener = app({ bodyLimit: 10 }).listen();
  for (const start of DIGESTS) {
    const statusOf = async (...fields) =>
      (await roundTrip(listener, head(start, "Expect: 100-continue", ...fields))).status;
    assertEquals(await statusOf("Content-Length: 11"), 413);
    assertEquals(await statusOf("Content-Length: 2", "Content-Encoding: zstd"), 415);
    assertEquals(await statusOf("Content-Length: 2", "Expect: more"), 417);
  }
});

Deno.test("no 100 goes to HTTP/1.0, or where there is no body to wait for", async () => {
  await using listener = app().listen();
  const expect = "Expect: 100-continue";
  assertEquals((await roundTrip(listener, sized("POST /echo", "", expect))).status, 200);
  using client = await RawClient.connect(listener);
  await client.send(`POST /echo HTTP/1.0\r\n${expect}\r\nContent-Length: 2\r\n\r\n`);
  // By the time that another client is answered, the head has been read.
  await roundTrip(listener, head("GET /"));
  await client.send("hi");
  assertMatch(await client.rest(), /^HTTP\/1\.1 200 OK\r\n.*\r\n\r\nhi$/s);
});

Deno.test("a chunked body is decoded, with its trailers apart from the headers", async () => {
  const show = (_ctx, req) =>
    Response.ok(Json([req.text(), req.trailers.get("sum"), req.headers.get("sum")]));
  await using listener = app().route("POST", "/show", show).listen();
  const text = head("POST /show", CHUNKED, "Trailer: Sum") +
    '2;a=b\r\nhe\r\n3;c="d"\r\nllo\r\n0\r\nSum: 7\r\n\r\n';
  using client = await RawClient.connect(listener);
  for (const pieces of [[text], [...text]]) {
    for (const piece of pieces) await client.send(piece);
    assertEquals(JSON.parse((await client.response()).body), ["hello", "7", null]);
  }
});

const CODINGS = [
  ["gzip", zlib.gzipSync],
  ["X-Gzip", zlib.gzipSync],
  ["deflate", zlib.deflateSync],
  ["br", zlib.brotliCompressSync],
  ["deflate, identity, gzip", (data) => zlib.gzipSync(zlib.deflateSync(data))],
];

for (const [coding, compress] of CODINGS) {
  const field = `Content-Encoding: ${coding}`;
  const text = "hello ".repeat(1000);
  const coded = textOf(compress(text));

  Deno.test(`a body in ${coding} is decoded, and the connection goes on`, async () => {
    await using listener = app({ bodyLimit: text.length }).listen();
    using client = await RawClient.connect(listener);
    for (const start of DIGESTS) {
      await client.send(
        sized(start, coded, field) + head(start, field, CHUNKED) +
          [...coded, ""].map(chunk).join("") + sized(start, "", field),
      );
      for (const body of [text, text, ""]) {
        assertEquals((await client.response()).body, digestOf(body));
      }
    }
  });

  Deno.test(`a body in ${coding} is refused when it is damaged or expands past the limit`, async () => {
    await using listener = app({ bodyLimit: text.length }).listen();
    const cases = [[coded.slice(0, -1), 400], [`${coded}x`, 400], [
      textOf(compress(`${text}x`)),
      413,
    ]];
    for (const start of DIGESTS) {
      for (const [body, status] of cases) {
        assertEquals((await roundTrip(listener, sized(start, body, field))).status, status);
      }
    }
  });
}

Deno.test("a handler sees no coding on a decoded body, and a 415 names those supported", async () => {
  const show = (_ctx, req) => Response.ok(Json([req.text(), req.headers.get("content-encoding")]));
  await using listener = app().route("POST", "/show", show).listen();
  const post = (body, coding) =>
    roundTrip(listener, sized("POST /show", body, `Content-Encoding: ${coding}`));
  assertEquals((await post(textOf(zlib.gzipSync("hi")), "gzip")).body, '["hi",null]');
  for (const coding of ["compress", "gzip, gzip, gzip"]) {
    const { status, headers } = await post("x", coding);
    assertEquals([status, headers.get("accept-encoding")], [415, "gzip, deflate, br"]);
  }
});

Deno.test("JSON is read under each spelling of its type, and as Windows saves it", async () => {
  await using listener = app().listen();
  const clean = '{"id":9007199254740993,"name":"Zoë"}';
  const saved = `\ufeff${clean.replace(",", ",\r\n")}\r\n`;
  const cases = [
    ["Application/JSON;charset=UTF-8", Buffer.from(clean)],
    ["application/json; utf-8", Buffer.from(clean)],
    ["application/vnd.api+json", Buffer.from(clean)],
    ["application/json", Buffer.from(saved)],
    ["application/json", Buffer.from(saved, "utf16le")],
    ["application/json", Buffer.from(saved, "utf16le").swap16()],
  ];
  for (const [type, bytes] of cases) {
    const fields = [`Content-Type: ${type}`, "Sec-Fetch-Site: cross-site"];
    const { body } = await roundTrip(listener, sized("POST /json", textOf(bytes), ...fields));
    assertEquals(body, textOf(Buffer.from(clean)), type);
  }
});
