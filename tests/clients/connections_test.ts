// How ordinary clients open, keep and end connections, and what frames their responses.
import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { Response } from "../../mod.ts";
import { textOf } from "../http1/outcome.ts";
import { head, RawClient, roundTrip } from "../support/raw_client.ts";
import { captureLog } from "../support/serve.ts";
import { app, sampleBytes } from "./app.ts";

const framingOf = ({ headers }) =>
  ["content-length", "transfer-encoding", "connection"].map((name) => headers.get(name));

Deno.test("an offer to upgrade is ignored, and the connection stays usable", async () => {
  await using listener = app().listen();
  using client = await RawClient.connect(listener);
  const offer = ["Connection: Upgrade, HTTP2-Settings", "Upgrade: h2c", "HTTP2-Settings: AAMAAABk"];
  await client.send(head("POST /echo", ...offer, "Content-Length: 2") + "hi");
  const { status, body } = await client.response();
  assertEquals([status, body], [200, "hi"]);
  await client.send(head("GET /"));
  assertEquals((await client.response()).body, "hello");
});

Deno.test("HTTP/1.0 with Keep-Alive gets keep-alive and a length", async () => {
  await using listener = app().listen();
  using client = await RawClient.connect(listener);
  for (let i = 0; i < 2; i++) {
    await client.send("GET / HTTP/1.0\r\nConnection: Keep-Alive\r\n\r\n");
    assertEquals(framingOf(await client.response()), ["5", null, "keep-alive"]);
  }
});

Deno.test("a stream is chunked for HTTP/1.1, and ended by closing for HTTP/1.0", async () => {
  await using listener = app().listen();
  const modern = await roundTrip(listener, head("GET /stream"));
  assertEquals([...framingOf(modern), modern.body], [null, "chunked", null, "one two three"]);
  const old = await roundTrip(listener, "GET /stream HTTP/1.0\r\nConnection: keep-alive\r\n\r\n");
  assertEquals([...framingOf(old), old.body], [null, null, "close", "one two three"]);
});

Deno.test("a chunked stream that fails has no last chunk", async () => {
  using _log = captureLog();
  async function* failing() {
    yield new Uint8Array([0x61]);
    throw new Error("the disk is gone");
  }
  await using listener = app().route("GET", "/fail", () => Response.ok(failing())).listen();
  await assertRejects(() => roundTrip(listener, head("GET /fail")), Error, "connection ended");
});

Deno.test("a client that has stopped sending is still answered", async () => {
  const started = Promise.withResolvers(), closed = Promise.withResolvers();
  await using listener = app().route("GET", "/slow", async () => {
    started.resolve();
    await closed.promise;
    return Response.ok("late");
  }).listen();
  using client = await RawClient.connect(listener);
  await client.send(head("GET /slow"));
  await started.promise;
  await client.conn.closeWrite();
  // The end of the first client's input is read no later than this request, which takes no turn.
  await roundTrip(listener, "GET\r\n").finally(closed.resolve);
  assertEquals([(await client.response()).body, await client.rest()], ["late", ""]);
});

Deno.test("a client that reads only after writing 12 MiB gets its 413", async () => {
  await using listener = app().listen();
  using client = await RawClient.connect(listener);
  await client.send(head("POST /echo", `Content-Length: ${12 << 20}`));
  await client.send(new Uint8Array(12 << 20));
  assertEquals([(await client.response()).status, await client.rest()], [413, ""]);
});

Deno.test("a slow reader gets all of 8 MiB, and delays nobody", async () => {
  await using listener = app().listen();
  using client = await RawClient.connect(listener);
  await client.send(head(`GET /bytes/${8 << 20}`));
  await client.head();
  assertEquals((await roundTrip(listener, head("GET /"))).body, "hello");
  assert(await client.take(8 << 20) === textOf(sampleBytes(8 << 20)));
});

Deno.test("pipelined requests of every framing are answered in order", async () => {
  await using listener = app().listen();
  using client = await RawClient.connect(listener);
  await client.send(
    head("POST /missing", "Content-Length: 3") + "GET\r\n" + head("GET /stream") +
      head("POST /echo", "Transfer-Encoding: chunked") + "1\r\na\r\n0\r\n\r\n" +
      head("GET /empty") + head("GET /", "Content-Length: 1") + "x" + head("POST /echo"),
  );
  assertEquals((await client.response()).status, 404);
  for (const body of ["one two three", "a", "", "hello", ""]) {
    assertEquals((await client.response()).body, body);
  }
});

Deno.test("HEAD gets the headers of GET, with the true length and no body", async () => {
  await using listener = app().listen();
  using client = await RawClient.connect(listener);
  const withoutDate = ({ head }) => head.replace(/Date: .*\r\n/, "");
  for (const path of ["/", "/bytes/100000", "/empty", "/missing"]) {
    await client.send(head(`HEAD ${path}`) + head(`GET ${path}`));
    assertEquals(withoutDate(await client.head()), withoutDate(await client.response()));
  }
  await client.send(head("HEAD /stream") + head("GET /"));
  assertEquals(framingOf(await client.head()), [null, null, null]);
  assertEquals((await client.response()).body, "hello");
});

Deno.test("every response has one Date, which a handler may set", async () => {
  const own = "Sun, 06 Nov 1994 08:49:37 GMT";
  const before = Date.now() - 1000;
  await using listener = app().route("GET", "/old", () => Response.ok("").header("date", own))
    .listen();
  for (const path of ["/", "/stream", "/empty", "/missing"]) {
    const date = (await roundTrip(listener, head(`GET ${path}`))).headers.get("date");
    assertMatch(date, /^\w{3}, \d\d \w{3} \d{4} \d\d:\d\d:\d\d GMT$/);
    assert(before <= Date.parse(date) && Date.parse(date) <= Date.now());
  }
  assertEquals((await roundTrip(listener, head("GET /old"))).headers.get("date"), own);
});

Deno.test("20 KB of cookies are served, and each Set-Cookie is a line", async () => {
  await using listener = app()
    .middleware("/cookies", { after: (_ctx, _req, res) => res.header("Set-Cookie", "a=1") })
    .route(
      "GET",
      "/cookies",
      (_ctx, req) => Response.ok(req.cookie("z")).header("Set-Cookie", "b=2"),
    )
    .listen();
  const cookies = `Cookie: big=${"x".repeat(20_000)}; z=last`;
  const response = await roundTrip(listener, head("GET /cookies", cookies));
  assertEquals(response.body, "last");
  assertEquals(response.head.match(/^Set-Cookie: .*/gm), ["Set-Cookie: b=2", "Set-Cookie: a=1"]);
});

Deno.test("a HEAD route without a body claims no length", async () => {
  await using listener = app().route("HEAD", "/", () => Response.ok()).listen();
  using client = await RawClient.connect(listener);
  await client.send(head("HEAD /"));
  assertEquals(framingOf(await client.head()), [null, null, null]);
});

Deno.test("a late empty line does not reset the last response away", async () => {
  await using listener = app().listen();
  using client = await RawClient.connect(listener);
  const length = 1_000_000;
  await client.send(
    `POST /echo HTTP/1.0\r\nContent-Length: ${length}\r\n\r\n${"x".repeat(length)}`,
  );
  await client.head();
  // Meanwhile the server hands the rest to the kernel, and is done with the connection.
  await roundTrip(listener, head("GET /"));
  await client.send("\r\n");
  assertEquals((await client.rest()).length, length);
});
