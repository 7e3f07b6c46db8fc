import { assertEquals, assertInstanceOf, assertStrictEquals, assertThrows } from "@std/assert";
import { Buffer } from "node:buffer";
import { HttpError, Json, JsonShapeError, parseRequest, Response } from "../../mod.ts";
import { Uri } from "../../src/uri/mod.ts";
import { head, RawClient, roundTrip } from "../support/raw_client.ts";
import { ask, testServer } from "../support/serve.ts";

const get = (target, ...fields) => parseRequest(Buffer.from(head(`GET ${target}`, ...fields)));

function post(body, ...fields) {
  const bytes = Buffer.from(body);
  const start = head("POST /", `Content-Length: ${bytes.length}`, ...fields);
  return parseRequest(Buffer.concat([Buffer.from(start), bytes]));
}

function assertRefused(read, status, message) {
  assertEquals(assertThrows(read, HttpError, message).status, status);
}

Deno.test("a request gives its line and headers", () => {
  const req = get("/a/../b%20c?x=1", "X-Tag: one", "x-tag: two", "Content-Type: Text/HTML ; a=b");
  assertEquals([req.method, req.path, req.target], ["GET", "/b c", "/a/../b%20c?x=1"]);
  assertEquals([req.version, req.body, req.remoteAddr], ["1.1", null, null]);
  assertEquals([req.headers.get("X-TAG"), req.headers.get("none")], ["one, two", null]);
  assertEquals([...req.headers].slice(0, 2), [["host", "test"], ["x-tag", "one"]]);
  assertEquals([req.contentType, get("/").contentType], ["text/html", null]);
  assertEquals(post("").body, new Uint8Array());
});

Deno.test("queries are read as clients write them", () => {
  const pairs = (target) => [...get(target).query];
  assertEquals(pairs("/?a=x+y&b=1%2B2&c=r%26d"), [["a", "x y"], ["b", "1+2"], ["c", "r&d"]]);
  assertEquals(pairs("/q?f[x]={y}|z"), [["f[x]", "{y}|z"]]);
  assertEquals(pairs("/?q=café&p=50%&flag"), [["q", "café"], ["p", "50%"], ["flag", ""]]);
  assertEquals(pairs("http://a.test??a=1#b"), [["?a", "1"]]);
  const req = get("/a+b?x");
  assertEquals(req.path, "/a+b");
  assertStrictEquals(req.query, req.query);
});

Deno.test("req.uri is the full URI, with raw characters escaped", async () => {
  const req = get("/café/50%?f[x]={y}|z");
  assertInstanceOf(req.uri, Uri);
  assertStrictEquals(req.uri, req.uri);
  assertEquals(String(req.uri), "http://test/caf%C3%A9/50%25?f%5Bx%5D=%7By%7D%7Cz");
  assertEquals(String(get("http://other.test:81/a/../b").uri), "http://other.test:81/a/../b");
  assertEquals(get("//other.test/a").uri.host, "test");
  assertEquals(String(get("/").with({ scheme: "https" }).uri), "https://test/");

  const server = testServer().route("GET", "/", (_ctx, req) => Response.ok(String(req.uri)));
  const response = await server.fetch(new Request("https://[::1]:8443/?a#b"));
  assertEquals(await response.text(), "https://[::1]:8443/?a");
});

Deno.test("JSON is read under any content type", () => {
  const types = [
    "Application/JSON;charset=UTF-8",
    "application/json; utf-8",
    "application/vnd.api+json",
    "application/x-www-form-urlencoded",
    "text/plain",
  ];
  for (const type of types) {
    assertEquals(post('["é"]', `Content-Type: ${type}`).json(), ["é"], type);
  }
  assertEquals(post("[1]").json(), [1]);
});

Deno.test("another site must call its JSON JSON", () => {
  for (const site of ["cross-site", "same-site"]) {
    const from = `Sec-Fetch-Site: ${site}`;
    for (const type of ["text/plain", "text/plain; application/json", "application/jsonp"]) {
      assertRefused(() => post("1", from, `Content-Type: ${type}`).json(), 415, "application/json");
    }
    assertRefused(() => post("1", from).jsonValue(), 415, "application/json");
    assertEquals(post("1", from, "Content-Type: application/ld+json; a=b").json(), 1);
    assertEquals(post("1", from).text(), "1");
  }
  assertEquals(post("1", "Sec-Fetch-Site: same-origin", "Content-Type: text/plain").json(), 1);
});

Deno.test("JSON as people save it gives the value of the clean file", () => {
  const text = '{\r\n\t"name": "Zoë 😀"\r\n}\r\n';
  const files = [
    Buffer.from(`\ufeff${text}`),
    Buffer.from(`\ufeff${text}`, "utf16le"),
    Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
    Buffer.from(text, "utf16le"),
    Buffer.from(text, "utf16le").swap16(),
  ];
  for (const file of files) {
    const req = post(file, "Content-Type: application/json; charset=utf-8");
    assertEquals(req.json(), { name: "Zoë 😀" });
    assertEquals(Json(req.jsonValue()).text, '{"name":"Zoë 😀"}');
  }
  assertEquals(post(files[1]).text(), text);
});

Deno.test("text follows a declared charset, and names the cause where it cannot", () => {
  const latin1 = Buffer.from('"Zoë"', "latin1");
  assertEquals(post(latin1, 'Content-Type: text/plain; Charset="ISO-8859-1"').json(), "Zoë");
  assertRefused(() => post(latin1).text(), 400, "not valid UTF-8");
  assertRefused(() => post("a", "Content-Type: text/plain; charset=x").text(), 415, 'charset "x"');
  assertEquals(post("\ufffd").text(), "\ufffd");
});

Deno.test("64-bit integers and __proto__ survive an echo", async () => {
  const body = '{"id":9007199254740993,"__proto__":{"admin":true}}';
  assertEquals(post(body).json().id, 9007199254740993n);
  assertEquals(post(body).json().admin, undefined);
  const server = testServer().route("POST", "/", (_ctx, req) => Response.ok(Json(req.json())));
  assertEquals(await (await ask(server, "POST", "/", { body })).text(), body);
});

Deno.test("missing or malformed JSON is a 400, and the wrong shape a 422", () => {
  assertRefused(() => get("/").json(), 400, "expected a JSON body, but this GET request has none");
  assertEquals(get("/").text(), "");
  assertRefused(() => post("").jsonValue(), 400, "this POST request has none");
  assertRefused(() => post('{"a":\n1,}').json(), 400, "line 2");
  assertRefused(() => post("[".repeat(100_000)).json(), 400, "512");
  const Point = {
    fromJson() {
      throw new JsonShapeError("expected a number, found a string", ["points", 2, "x"]);
    },
  };
  assertRefused(
    () => post("{}").json(Point),
    422,
    "points[2].x: expected a number, found a string",
  );
  assertThrows(() => post("{}").json(class Bare {}), TypeError, "has no fromJson");
});

Deno.test("req.with changes a copy, whose headers stay true of its body", () => {
  const req = post("old", "X-A: 1", "X-B: 2", "Content-Type: text/plain; charset=iso-8859-1");
  const copy = req.with({ headers: { "x-a": null, "X-C": "3" }, body: "é" });
  assertEquals(["x-a", "x-b", "x-c"].map((name) => copy.headers.get(name)), [null, "2", "3"]);
  assertEquals([copy.text(), copy.headers.get("content-length")], ["é", "2"]);
  assertEquals([req.text(), req.headers.get("x-a")], ["old", "1"]);
  assertEquals(req.with({ body: null }).body, null);
  assertStrictEquals(copy.signal, req.signal);

  const bytes = Buffer.from("abc");
  const withBytes = req.with({ body: bytes });
  bytes.fill(0);
  assertEquals(withBytes.text(), "abc");
});

Deno.test("req.with refuses what it cannot use", () => {
  const cases = [
    [{ path: "/b" }, 'unknown option "path"'],
    [{ body: { a: 1 } }, "body must be a string"],
    [{ headers: new Headers({ a: "b" }) }, "headers must be an object"],
    [{ headers: { a: "b\r\nc: d" } }, "cannot hold line breaks"],
    [{ remoteAddr: "192.0.2.1" }, "remoteAddr must be { transport, hostname, port }"],
    [{ scheme: "https:" }, "scheme must be http or https"],
  ];
  for (const [changes, message] of cases) {
    assertThrows(() => get("/").with(changes), TypeError, message);
  }
});

Deno.test("a request that is kept after its handler returns still reads correctly", async () => {
  const kept = [];
  await using listener = testServer()
    .route("POST", "/:n", (_ctx, req) => (kept.push(req), Response.noContent()))
    .listen();
  const bodyOf = (n) => JSON.stringify(String(n).repeat(1 + (n % 7) ** 5));
  {
    using client = await RawClient.connect(listener);
    for (let n = 0; n < 200; n++) {
      const body = bodyOf(n);
      await client.send(
        head(`POST /${n}?q=${n}`, `X-N: ${n}`, `Content-Length: ${body.length}`) + body,
      );
      await client.response();
    }
  }
  await roundTrip(listener, head("POST /last", "Content-Length: 9000") + "x".repeat(9000));
  for (const [n, req] of kept.slice(0, 200).entries()) {
    assertEquals([req.params.n, req.query.get("q"), req.headers.get("x-n")], Array(3).fill(`${n}`));
    assertEquals(req.text(), bodyOf(n));
    assertEquals(req.body.buffer.byteLength, bodyOf(n).length);
    assertEquals([req.remoteAddr.hostname, req.signal.aborted], ["127.0.0.1", false]);
  }
});
