import zlib from "node:zlib";
import { assertEquals } from "@std/assert";
import { Response } from "../../mod.ts";
import { compression } from "../../src/middleware/mod.ts";
import { bytesOf } from "../http1/outcome.ts";
import { testWithPrograms } from "../support/needs.ts";
import { runProgram } from "../support/program.ts";
import { head, roundTrip } from "../support/raw_client.ts";
import { testServer } from "../support/serve.ts";

const TEXT = "hello ".repeat(1000);
const DECODERS = { gzip: zlib.gunzipSync, br: zlib.brotliDecompressSync };

const listen = () =>
  testServer()
    .middleware(compression())
    .route("GET", "/whole", () => Response.ok(TEXT))
    .route("GET", "/stream", () => new Response().body(new Blob([TEXT]).stream(), "text/plain"))
    .listen();

Deno.test("Accept-Encoding picks the best coding, and is never an error", async () => {
  await using listener = listen();
  const cases = [["deflate, gzip", "gzip"], ["gzip;q=0", null], ["*; q=.2", "br"], [";q=,", null]];
  for (const [value, coding] of cases) {
    const { headers, body } = await roundTrip(
      listener,
      head("GET /whole", `Accept-Encoding: ${value}`),
    );
    assertEquals(headers.get("content-encoding"), coding, value);
    assertEquals(coding ? String(DECODERS[coding](bytesOf(body))) : body, TEXT);
  }
});

Deno.test("a compressed reply to HTTP/1.0 is not chunked", async () => {
  await using listener = listen();
  for (const path of ["/whole", "/stream"]) {
    const request = `GET ${path} HTTP/1.0\r\nAccept-Encoding: gzip\r\n\r\n`;
    const { headers, body } = await roundTrip(listener, request);
    assertEquals([headers.get("transfer-encoding"), headers.get("connection")], [null, "close"]);
    assertEquals(String(zlib.gunzipSync(bytesOf(body))), TEXT);
  }
});

testWithPrograms(["curl"], "curl --compressed reads whole and streamed replies", async () => {
  await using listener = listen();
  for (const path of ["/whole", "/stream"]) {
    const args = ["-qsS", "--noproxy", "*", "--compressed", "-w", "%{stderr}%{size_download}"];
    const { code, stdout, stderr } = await runProgram("curl", [...args, listener.url + path]);
    assertEquals([code, stdout, Number(stderr) < TEXT.length / 10], [0, TEXT, true]);
  }
});
