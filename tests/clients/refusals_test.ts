import { assertEquals, assertMatch } from "@std/assert";
import { REFUSALS } from "../http1/refusals.ts";
import { head, RawClient, roundTrip } from "../support/raw_client.ts";
import { app } from "./app.ts";

const withHost = (host) => `GET / HTTP/1.1\r\nHost: ${host}\r\n\r\n`;
const BAD_HOSTS = ["a b", "a/b", "u@a", "a:b", ":80", "::1", "[::1", "[x]", "[1::2::3]", "\xe9"];

/** What is well-formed to the parser, and that a server must still refuse. */
const SERVER_REFUSALS = [
  ["no Host", "GET / HTTP/1.1\r\n\r\n", /^400 .* needs a Host/],
  ["no Host with an absolute target", "GET http://a/ HTTP/1.1\r\n\r\n", /^400 .* needs a Host/],
  ["a repeated Host", head("GET /", "Host: test"), /^400 the Host header is repeated/],
  ["a second, empty Host", head("GET /", "Host:"), /^400 the Host header is repeated/],
  ["two Hosts on 1.0", "GET / HTTP/1.0\r\nHost: a\r\nHost: b\r\n\r\n", /^400 .* is repeated/],
  ...BAD_HOSTS.map((host) => [`the Host "${host}"`, withHost(host), /^400 .* not a host and port/]),
  ...["home", "?a", "*", "a:80", "ftp://a/", "http:///a", "http://u@a/"].map((target) => [
    `the target "${target}"`,
    head(`GET ${target}`),
    /^400 the target must start with/,
  ]),
  ["an https target without TLS", head("GET https://test/"), /^421 /],
  ["CONNECT", head("CONNECT test:443"), /^501 CONNECT/],
  ["another expectation", head("POST /echo", "Expect: 200-ok"), /^417 /],
  [
    "an unknown content coding",
    head("POST /echo", "Content-Encoding: zstd", "Content-Length: 1"),
    /^415 /,
  ],
];

for (const [name, text, pattern] of [...REFUSALS, ...SERVER_REFUSALS]) {
  Deno.test(`the server refuses ${name}, closes, and reads no further request`, async () => {
    const seen = [];
    await using listener = app({ seen }).listen();
    using client = await RawClient.connect(listener);
    await client.send(head("GET /") + text + head("GET /"));
    assertEquals((await client.response()).body, "hello");
    const { status, headers, body } = await client.response();
    assertMatch(`${status} ${JSON.parse(body).detail}`, pattern);
    assertEquals([headers.get("connection"), headers.has("date")], ["close", true]);
    assertEquals([await client.rest(), seen.length], ["", 1]);
    assertEquals((await roundTrip(listener, head("GET /"))).body, "hello");
  });
}

Deno.test("every form of host and port is served", async () => {
  await using listener = app().listen();
  const hosts = [
    "",
    "a_b.example.:",
    "10.0.0.1:80",
    "[::1]:3000",
    "[fe80::1%25eth0]",
    "%2Frun%2Fa",
  ];
  for (const host of hosts) {
    assertEquals((await roundTrip(listener, withHost(host))).body, "hello", host);
  }
});

Deno.test("nothing is processed after a request that ends the connection", async () => {
  const lasts = [
    "GET / HTTP/1.0\r\n\r\n",
    head("GET /", "Connection: close\t"),
    head("GET /", "Connection: keep-alive", "Connection: TE, Close"),
  ];
  for (const last of lasts) {
    const seen = [];
    await using listener = app({ seen }).listen();
    using client = await RawClient.connect(listener);
    await client.send(last + head("GET /"));
    const { headers, body } = await client.response();
    assertEquals([headers.get("connection"), body], ["close", "hello"]);
    assertEquals([await client.rest(), seen.length], ["", 1]);
  }
});

Deno.test("a request that the client cuts short never runs", async () => {
  const texts = [
    "GET / HTTP/1.1\r\nHost: test\r\n",
    head("POST /echo", "Content-Length: 5") + "hell",
    head("POST /echo", "Transfer-Encoding: chunked") + "2\r\nhi\r\n0\r\n",
  ];
  const seen = [];
  await using listener = app({ seen }).listen();
  for (const text of texts) {
    using client = await RawClient.connect(listener);
    await client.send(text);
    await client.conn.closeWrite();
    assertEquals((await client.response()).status, 400);
  }
  assertEquals(seen, []);
});
