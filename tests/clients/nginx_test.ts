import { assert, assertEquals, assertRejects } from "@std/assert";
import { Response } from "../../mod.ts";
import { textOf } from "../http1/outcome.ts";
import { testWithPrograms } from "../support/needs.ts";
import { startNginx } from "../support/nginx.ts";
import { head, RawClient, roundTrip } from "../support/raw_client.ts";
import { captureLog } from "../support/serve.ts";
import { app, connectionsOf, digestOf, sampleBytes } from "./app.ts";

function proxyTo({ addr }, version, directives = "") {
  const keepAlive = version === "1.1" ? 'proxy_set_header Connection "";' : "";
  return startNginx(
    `client_max_body_size 0;
    location / { proxy_pass http://app; proxy_http_version ${version}; ${keepAlive} ${directives} }`,
    `upstream app { server 127.0.0.1:${addr.port}; keepalive 2; }`,
  );
}

for (const version of ["1.0", "1.1"]) {
  testWithPrograms(["nginx"], `nginx passes on every framing over HTTP/${version}`, async () => {
    const seen = [];
    await using listener = app({ seen }).listen();
    await using nginx = await proxyTo(listener, version, "proxy_request_buffering off;");
    using client = await RawClient.connect(nginx);
    const data = sampleBytes(1 << 20);
    const chunks = `100000\r\n${textOf(data)}\r\n0\r\n\r\n`;
    const cases = [
      [head("GET /"), "hello"],
      [head("GET /empty"), ""],
      [head("GET /stream"), "one two three"],
      [head(`GET /bytes/${data.length}`), textOf(data)],
      [head("PUT /digest", `Content-Length: ${data.length}`) + textOf(data), digestOf(data)],
      [head("PUT /upload", "Transfer-Encoding: chunked") + chunks, digestOf(data)],
    ];
    await client.send(head("HEAD /"));
    assertEquals((await client.head()).headers.get("content-length"), "5");
    for (const [request, body] of cases) {
      await client.send(request);
      assert((await client.response()).body === body, request.slice(0, 20));
    }
    assertEquals(seen.map((request) => request.version), Array(7).fill(version));
    assertEquals(connectionsOf(seen) === 1, version === "1.1");
    assertEquals(nginx.log.match(/.*\[error\].*/g), null);
  });

  testWithPrograms(["nginx"], `nginx gets the 413, not a reset, over HTTP/${version}`, async () => {
    await using listener = app({ bodyLimit: 1000 }).listen();
    await using nginx = await proxyTo(listener, version);
    const request = head("POST /echo", `Content-Length: ${4 << 20}`) + "x".repeat(4 << 20);
    const { status, body } = await roundTrip(nginx, request);
    assertEquals([status, body], [
      413,
      '{"detail":"the request body is over the limit of 1000 bytes"}',
    ]);
  });
}

testWithPrograms(
  ["nginx"],
  "a stream that fails looks broken through nginx over HTTP/1.1",
  async () => {
    using _log = captureLog();
    async function* failing() {
      yield new Uint8Array(100);
      throw new Error("the disk is gone");
    }
    await using listener = app().route("GET", "/fail", () => Response.ok(failing())).listen();
    await using nginx = await proxyTo(listener, "1.1");
    await assertRejects(() => roundTrip(nginx, head("GET /fail")), Error, "connection ended");
  },
);
