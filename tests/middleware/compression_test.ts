import {
  assert,
  assertEquals,
  assertRejects,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { Buffer } from "node:buffer";
import zlib from "node:zlib";
import { EventChannel, Json, Response } from "../../mod.ts";
import { chooseCoding } from "../../src/middleware/accept_encoding.ts";
import { compression } from "../../src/middleware/mod.ts";
import { testWithPrograms } from "../support/needs.ts";
import { runProgram } from "../support/program.ts";
import { head, RawClient, roundTrip } from "../support/raw_client.ts";
import { ask, captureLog, testServer } from "../support/serve.ts";

const GZIP = "Accept-Encoding: gzip";
const TEXT = Array.from({ length: 40_000 }, (_, i) => `línea ${i}\n`).join("");
const SHORT = TEXT.slice(0, 2000);

/** The text of a whole body or, with `partial`, of as much as has come. */
function decode(coding, body, partial = false) {
  const { BROTLI_OPERATION_FLUSH, Z_SYNC_FLUSH } = zlib.constants;
  const [undo, finishFlush] = coding === "br"
    ? [zlib.brotliDecompressSync, BROTLI_OPERATION_FLUSH]
    : [zlib.gunzipSync, Z_SYNC_FLUSH];
  return undo(Buffer.from(body, "latin1"), partial ? { finishFlush } : {}).toString();
}

function serving(handler, options) {
  return testServer().middleware(compression(options)).route("GET", "/", handler);
}

const streamed = (source) => Response.ok().body(source, "text/plain");
const pick = ({ headers }, ...names) => names.map((name) => headers.get(name));

async function headOf(listener, ...fields) {
  using client = await RawClient.connect(listener);
  await client.send(head("HEAD /", "Connection: close", ...fields));
  const response = await client.head();
  assertEquals(await client.rest(), "");
  return response;
}

Deno.test("the best coding is chosen by its weight, and nothing is an error", () => {
  const cases = {
    br: ["gzip, deflate, br, zstd", "*; q=.2", "BR", "gzip;q=0.5, br ; Q=0.6", "gzip;q=0, *"],
    gzip: ["deflate, gzip", "br;q=0.9, gzip", "br;q=0, *", "x-gzip", ",,gzip;level=1,"],
    null: [null, "", "gzip;q=0", "gzip;q=0.000", "gzip;q=x", "gzip;q=-1", "deflate", "*;q=0", ";"]
      .concat("identity;q=0", "gzip;q=0.5, identity"),
  };
  for (const [coding, headers] of Object.entries(cases)) {
    for (const header of headers) {
      assertEquals([header, `${chooseCoding(header, ["br", "gzip"])}`], [header, coding]);
    }
  }
});

Deno.test("a whole body keeps its type and gets a length, which HEAD tells too", async () => {
  for (const text of [SHORT, TEXT]) {
    const shared = Response.ok(Json(text)).header("ETag", '"v1"').header("Vary", "Cookie");
    await using listener = serving(() => shared).listen();
    const names = ["content-encoding", "content-type", "etag", "vary", "content-length"];
    for (const coding of ["gzip", "br"]) {
      const res = await roundTrip(listener, head("GET /", `Accept-Encoding: ${coding}`));
      assertEquals(JSON.parse(decode(coding, res.body)), text);
      assert(res.body.length < text.length / 2);
      const expected = [coding, "application/json", 'W/"v1"', "Cookie, Accept-Encoding"];
      assertEquals(pick(res, ...names), [...expected, `${res.body.length}`]);
      const described = await headOf(listener, `Accept-Encoding: ${coding}`);
      assertEquals(pick(described, ...names), pick(res, ...names));
    }
    const plain = await roundTrip(listener, head("GET /"));
    assertEquals(pick(plain, "content-encoding", "etag", "vary"), [
      null,
      '"v1"',
      "Cookie, Accept-Encoding",
    ]);
  }
});

Deno.test("only bodies that gain by it and may change are compressed", async () => {
  const typed = (type) => Response.ok().body(new TextEncoder().encode(SHORT), type);
  const cases = [
    [Response.ok("x".repeat(1023)), null],
    [Response.ok("x".repeat(1024)), "gzip"],
    [Response.ok("€".repeat(342)), "gzip"],
    [Response.notFound(SHORT), "gzip"],
    [typed("Application/Problem+JSON; charset=utf-8"), "gzip"],
    [typed("image/svg+xml"), "gzip"],
    [typed("application/cbor"), "gzip"],
    [typed("image/png"), null],
    [typed(undefined), null],
    [Response.ok(SHORT).header("Cache-Control", "private, No-Transform"), null],
    [Response.ok(SHORT).header("Content-Encoding", "zstd"), "zstd"],
    [Response.ok(SHORT).header("Content-Digest", "sha-256=:x:"), null],
    [Response.ok(SHORT).status(204), null],
    [streamed(ReadableStream.from(["tiny"])).header("Content-Length", 4), null],
  ];
  for (const [index, [response, coding]] of cases.entries()) {
    const server = serving(() => response, { encodings: ["gzip"], types: ["Application/CBOR"] });
    const res = await ask(server, "GET", "/", { headers: { "accept-encoding": "br, gzip" } });
    await res.bytes();
    assertEquals([index, res.headers.get("content-encoding")], [index, coding]);
  }
});

Deno.test("a file's ranges, tags, 304s and HEAD agree with its compressed form", async () => {
  const path = await Deno.makeTempFile({ suffix: ".txt" });
  try {
    for (const text of [SHORT, TEXT]) {
      await Deno.writeTextFile(path, text);
      await using listener = serving(() => Response.file(path)).listen();
      const get = (...fields) => roundTrip(listener, head("GET /", GZIP, ...fields));
      const coded = await get();
      assertEquals(decode("gzip", coded.body), text);
      const [weak, modified] = pick(coded, "etag", "last-modified"), strong = weak.slice(2);
      const names = ["content-encoding", "etag", "vary", "accept-ranges"];
      assertEquals(pick(coded, ...names), ["gzip", `W/${strong}`, "Accept-Encoding", null]);
      names.push("content-length", "content-type");
      assertEquals(pick(await headOf(listener, GZIP), ...names), pick(coded, ...names));

      const conditions = [
        [`If-None-Match: ${weak}`, weak],
        [`If-None-Match: ${strong}`, strong],
        [`If-Modified-Since: ${modified}`, weak],
      ];
      for (const [condition, etag] of conditions) {
        const res = await get(condition);
        assertEquals([res.status, ...pick(res, "etag", "vary")], [304, etag, "Accept-Encoding"]);
      }
      const part = await get("Range: bytes=0-1499");
      assertEquals([part.status, part.body.length], [206, 1500]);
      assertEquals(pick(part, ...names.slice(0, 3)), [null, strong, "Accept-Encoding"]);
      assertEquals((await get("Range: bytes=10-", `If-Range: ${weak}`)).status, 200);
    }
  } finally {
    await Deno.remove(path);
  }
});

Deno.test("an answer to HEAD that only describes its body loses the plain length", async () => {
  const described = Response.ok().header("Content-Type", "text/csv").header("Content-Length", 5000);
  await using listener = serving(() => described).listen();
  const res = await headOf(listener, GZIP);
  assertEquals(pick(res, "content-encoding", "content-length"), ["gzip", null]);
});

Deno.test("each piece of a stream can be read before the next is made", async () => {
  for (const coding of ["gzip", "br"]) {
    const { readable, writable } = new TransformStream();
    const writer = writable.getWriter();
    await using listener = serving(() => streamed(readable)).listen();
    using client = await RawClient.connect(listener);
    await client.send(head("GET /", `Accept-Encoding: ${coding}`));
    assertEquals(pick(await client.head(), "content-encoding"), [coding]);
    let body = "", sent = "";
    for (const piece of ["a", "é", TEXT, "z"]) {
      await writer.write(piece);
      body += await client.chunk();
      assertEquals(decode(coding, body, true), sent += piece);
    }
    await writer.close();
    for (let data; (data = await client.chunk());) body += data;
    assertEquals(decode(coding, body), sent);
  }
});

Deno.test("empty streams, reused buffers and many at once come out right", async () => {
  async function* digits(count) {
    const buffer = new Uint8Array(100);
    for (let i = 0; i < count; i++) yield buffer.fill(0x30 + i % 10);
  }
  await using listener = serving((_, req) => streamed(digits(+req.query.get("n")))).listen();
  await Promise.all([0, 1, 3000, 5000].flatMap((count) =>
    ["gzip", "br"].map(async (coding) => {
      const res = await roundTrip(listener, head(`GET /?n=${count}`, `Accept-Encoding: ${coding}`));
      const expected = Array.from({ length: count }, (_, i) => `${i % 10}`.repeat(100)).join("");
      assertEquals(decode(coding, res.body), expected);
    })
  ));
});

Deno.test("a stream is read only as fast as the client reads", async () => {
  let pulls = 0, cancelled = false;
  const endless = new ReadableStream({
    pull: (controller) => (pulls++, controller.enqueue("x".repeat(200_000))),
    cancel: () => void (cancelled = true),
  }, { highWaterMark: 0 });
  const headers = { "accept-encoding": "gzip" };
  const reader = (await ask(serving(() => streamed(endless)), "GET", "/", { headers })).body
    .getReader();
  // The head has waited for the first piece.
  assertEquals(pulls, 1);
  await reader.read();
  await reader.read();
  await reader.cancel();
  assertEquals([pulls, cancelled], [2, true]);
});

Deno.test("a quiet source is cancelled when the client leaves, and for HEAD", async () => {
  for (const method of ["GET", "HEAD"]) {
    const cancelled = Promise.withResolvers();
    const source = new ReadableStream({ start: (c) => c.enqueue("a"), cancel: cancelled.resolve });
    await using listener = serving(() => streamed(source)).listen();
    {
      using client = await RawClient.connect(listener);
      await client.send(head(`${method} /`, GZIP));
      assertEquals(pick(await client.head(), "content-encoding"), ["gzip"]);
      if (method === "GET") await client.chunk();
    }
    await cancelled.promise;
  }
});

Deno.test("a stream that fails leaves the body visibly incomplete", async () => {
  async function* failing() {
    yield "so far";
    throw new Error("the source broke");
  }
  using log = captureLog();
  await using listener = serving(() => streamed(failing())).listen();
  using client = await RawClient.connect(listener);
  await client.send(head("GET /", GZIP));
  await client.head();
  assertEquals(decode("gzip", await client.chunk(), true), "so far");
  await assertRejects(() => client.chunk());
  assertStringIncludes(log.text, "the source broke");
});

Deno.test("HTTP/1.0 gets a compressed stream without chunks, ended by closing", async () => {
  await using listener = serving(() => streamed(ReadableStream.from([SHORT, SHORT]))).listen();
  const res = await roundTrip(
    listener,
    `GET / HTTP/1.0\r\nConnection: keep-alive\r\n${GZIP}\r\n\r\n`,
  );
  assertEquals(pick(res, "transfer-encoding", "connection"), [null, "close"]);
  assertEquals(decode("gzip", res.body), SHORT + SHORT);
});

Deno.test("each event arrives at once for a client that accepts gzip", async () => {
  const channel = new EventChannel();
  await using listener = serving(() => Response.events(channel)).listen();
  using client = await RawClient.connect(listener);
  await client.send(head("GET /", GZIP));
  assertEquals(pick(await client.head(), "content-encoding"), [null]);
  for (const data of ["one", "two"]) {
    channel.send(data);
    assertStringIncludes(await client.through("\n\n"), `data: ${data}`);
  }
});

Deno.test("compression refuses bad options at set-up", () => {
  assertThrows(() => compression({ encodings: ["zstd"] }), TypeError, '"br", "gzip" or both');
  assertThrows(() => compression({ types: ["cbor"] }), TypeError, "not a media type");
  assertThrows(() => compression({ threshold: "1kb" }), TypeError, "threshold must be a number");
});

testWithPrograms(["curl"], "curl reads both codings", async () => {
  await using listener = serving(() => Response.ok(TEXT)).listen();
  for (const coding of ["gzip", "br"]) {
    const args = ["-H", `Accept-Encoding: ${coding}`, "-w", "%header{content-encoding}"];
    const { stdout } = await runProgram("curl", ["-s", "--compressed", ...args, listener.url]);
    assertEquals(stdout, TEXT + coding);
  }
});

Deno.test("a web response is compressed, and the Buffer that it came from is left whole", async () => {
  const shared = Buffer.from(`..${SHORT}`).subarray(2);
  const init = { headers: { "content-type": "text/plain" } };
  await using listener = serving(() => new globalThis.Response(ReadableStream.from([shared]), init))
    .listen();
  assertEquals(decode("gzip", (await roundTrip(listener, head("GET /", GZIP))).body), SHORT);
  assertEquals(shared.toString(), SHORT);
});
