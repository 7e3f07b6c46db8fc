import { assertEquals } from "@std/assert";
import { Buffer } from "node:buffer";
import zlib from "node:zlib";
import { Response as Ours } from "../../mod.ts";
import { head, RawClient, roundTrip } from "../support/raw_client.ts";
import { testServer } from "../support/serve.ts";

const TEXT = "lorem ipsum dolor ".repeat(200);
const CODINGS = {
  gzip: [zlib.gzipSync, zlib.gunzipSync],
  GZIP: [zlib.gzipSync, zlib.gunzipSync],
  br: [zlib.brotliCompressSync, zlib.brotliDecompressSync],
  deflate: [zlib.deflateSync, zlib.inflateSync],
};
const RELAYS = {
  "as it is": (response) => response,
  rebuilt: (response) => new Response(response.body, response),
};

/** A proxy in front of an upstream that answers with `handler`. */
function startProxy(handler, relay) {
  const upstream = testServer().route("*", "/*", (_ctx, req) => handler(req)).listen();
  const proxy = testServer().mount("/", async (request) => {
    const { pathname, search } = new URL(request.url);
    const forwarded = new Request(upstream.url + pathname + search, request);
    return relay(await fetch(forwarded, { redirect: "manual" }));
  }).listen();
  const stop = () => proxy.shutdown().then(() => upstream.shutdown());
  return { addr: proxy.addr, url: proxy.url, [Symbol.asyncDispose]: stop };
}

function coded(coding, data, { chunked = false } = {}) {
  const bytes = CODINGS[coding][0](data);
  return Ours.ok(chunked ? ReadableStream.from([bytes]) : bytes).header("Content-Encoding", coding);
}

/** The body as a client that believes the headers would read it. */
function decode({ headers, body }) {
  const coding = headers.get("content-encoding"), bytes = Buffer.from(body, "latin1");
  return (coding === null ? bytes : CODINGS[coding][1](bytes)).toString("latin1");
}

for (const [name, relay] of Object.entries(RELAYS)) {
  Deno.test(`a fetched response, ${name}, has headers that are true of its body`, async () => {
    let answer;
    await using proxy = startProxy(() => answer, relay);
    using client = await RawClient.connect(proxy);
    // fetch decodes after the first of these, and after neither of the others.
    for (
      const field of ["Accept-Encoding: gzip, br", "Accept-Encoding: identity", "Range: bytes=0-"]
    ) {
      for (const coding of Object.keys(CODINGS)) {
        for (const chunked of [false, true]) {
          answer = coded(coding, TEXT, { chunked });
          await client.send(head("GET /", field));
          assertEquals(decode(await client.response()), TEXT, `${field}, ${coding}, ${chunked}`);
        }
      }
    }
  });

  Deno.test(`a fetched response, ${name}, may be empty, tiny or itself an archive`, async () => {
    let answer;
    await using proxy = startProxy(() => answer, relay);
    for (const coding of ["gzip", "br"]) {
      for (const data of [Buffer.from(""), Buffer.from("hi"), CODINGS[coding][0](TEXT)]) {
        for (const accepted of [coding, "identity"]) {
          answer = coded(coding, data);
          const response = await roundTrip(proxy, head("GET /", `Accept-Encoding: ${accepted}`));
          assertEquals(decode(response), data.toString("latin1"), `${coding}, ${accepted}`);
        }
      }
    }
  });

  Deno.test(`a fetched response, ${name}, keeps its cookies and loses hop-by-hop fields`, async () => {
    await using proxy = startProxy(
      () =>
        coded("gzip", TEXT).status(302).header("Location", "/next").header("ETag", `"1"`)
          .header("Keep-Alive", "timeout=5").cookie("a", "1", { expires: new Date(0) })
          .cookie("b", "2"),
      relay,
    );
    const { status, headers } = await roundTrip(proxy, head("GET /"));
    assertEquals([status, headers.get("location"), headers.getSetCookie().length], [
      302,
      "/next",
      2,
    ]);
    assertEquals([headers.get("etag"), headers.get("keep-alive")], [`W/"1"`, null]);
  });

  Deno.test(`a fetched 204, 304 or range, ${name}, leaves the connection usable`, async () => {
    const part = zlib.gzipSync(TEXT).subarray(4, 9);
    await using proxy = startProxy(
      ({ path }) =>
        path === "/206"
          ? Ours.ok(part).status(206).header("Content-Encoding", "gzip")
            .header("Content-Range", "bytes 4-8/*")
          : new Ours().status(Number(path.slice(1))),
      relay,
    );
    using client = await RawClient.connect(proxy);
    await client.send(head("GET /204") + head("GET /304") + head("GET /206", "Range: bytes=4-8"));
    for (const expected of [204, 304]) {
      const { status, headers } = await client.response();
      assertEquals([status, headers.get("content-length")], [expected, null]);
    }
    const { headers, body } = await client.response();
    assertEquals(body, part.toString("latin1"));
    assertEquals([headers.get("content-encoding"), headers.get("content-range")], [
      "gzip",
      "bytes 4-8/*",
    ]);
  });

  Deno.test(`HEAD through fetch, ${name}, keeps the length`, async () => {
    await using proxy = startProxy(() => Ours.ok(TEXT), relay);
    using client = await RawClient.connect(proxy);
    await client.send(head("HEAD /") + head("GET /"));
    assertEquals((await client.head()).headers.get("content-length"), `${TEXT.length}`);
    assertEquals((await client.response()).body, TEXT);
  });
}

Deno.test("HEAD through fetch claims no coding or length that GET would not have", async () => {
  await using proxy = startProxy(() => coded("gzip", TEXT), RELAYS["as it is"]);
  using client = await RawClient.connect(proxy);
  await client.send(head("HEAD /"));
  const { headers } = await client.head();
  assertEquals([headers.get("content-encoding"), headers.get("content-length")], [null, null]);
});

Deno.test("a request's body goes upstream with its length", async () => {
  const echo = (req) => Ours.ok(`${req.headers.get("content-length")} ${req.text()}`);
  await using proxy = startProxy(echo, RELAYS["as it is"]);
  assertEquals((await roundTrip(proxy, head("PUT /", "Content-Length: 2") + "hi")).body, "2 hi");
});

Deno.test("a fetched stream is passed on as it comes", async () => {
  const release = Promise.withResolvers();
  await using proxy = startProxy(() =>
    Ours.ok(async function* () {
      yield "one";
      yield await release.promise;
    }()), RELAYS["as it is"]);
  using client = await RawClient.connect(proxy);
  await client.send(head("GET /"));
  await client.head();
  assertEquals(await client.chunk(), "one");
  release.resolve("two");
  assertEquals([await client.chunk(), await client.chunk()], ["two", ""]);
});

Deno.test("a body that a web handler compressed itself is left alone", async () => {
  for (const coding of ["gzip", "br"]) {
    for (const text of [TEXT, "hi", ""]) {
      const headers = { "Content-Encoding": coding };
      await using listener = testServer()
        .mount("/", () => new Response(CODINGS[coding][0](text), { headers })).listen();
      const response = await roundTrip(listener, head("GET /"));
      assertEquals([response.headers.get("content-encoding"), decode(response)], [coding, text]);
    }
  }
});

Deno.test("an edited body is sent whole, without the measures of the fetched one", async () => {
  const upstream = () =>
    Ours.ok("hello").header("ETag", '"1"').header("Content-Digest", "sha-256=:x:");
  for (const edited of ["", "hi", "hello, world", "x".repeat(2_000_000)]) {
    await using proxy = startProxy(upstream, async (fetched) => {
      await fetched.text();
      return new Response(edited, fetched);
    });
    const { headers, body } = await roundTrip(proxy, head("GET /"));
    const measures = ["content-length", "etag", "content-digest"].map((name) => headers.get(name));
    assertEquals([body === edited, ...measures], [true, `${edited.length}`, 'W/"1"', null]);
  }
});

Deno.test("an answer to HEAD that is rebuilt from its text keeps its length", async () => {
  const rebuild = async (fetched) => new Response(await fetched.text(), fetched);
  await using proxy = startProxy(() => Ours.ok("hello"), rebuild);
  const { headers } = await fetch(proxy.url, { method: "HEAD" });
  assertEquals(headers.get("content-length"), "5");
});

Deno.test("a body that is edited as it streams is not held to the fetched length", async () => {
  const headSeen = Promise.withResolvers();
  const append = { flush: async (out) => out.enqueue(await headSeen.promise) };
  await using proxy = startProxy(
    () => Ours.ok("hello"),
    (fetched) => new Response(fetched.body.pipeThrough(new TransformStream(append)), fetched),
  );
  const response = await fetch(proxy.url);
  headSeen.resolve(new TextEncoder().encode(", world"));
  assertEquals(await response.text(), "hello, world");
});
