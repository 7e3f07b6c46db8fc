import { assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { gzipSync } from "node:zlib";
import { Html, HttpError, Json, Response, Route } from "../../mod.ts";
import { answerOf, ask, captureLog, testServer } from "../support/serve.ts";

/** Headers that belong to a connection, or to the moment. */
const OF_TRANSPORT = ["date", "transfer-encoding", "vary"];

async function summary(response) {
  const headers = [...response.headers].filter(([name]) => !OF_TRANSPORT.includes(name));
  return { status: response.status, headers, body: await response.text() };
}

function sampleServer() {
  const shared = Response.ok(Html("<p>é</p>")).cookie("a", "1").cookie("b", "2");
  const echo = (_ctx, req) =>
    Response.ok(Json([req.method, req.path, req.params, [...req.query], req.text()]));
  return testServer({}, { bodyLimit: 100 })
    .route("*", "/echo/:id", echo)
    .route("GET", "/shared", () => shared)
    .route("GET", "/empty", () => Response.ok())
    .route("GET", "/status/:n", (_ctx, req) => Response.ok("dropped").status(+req.params.n))
    .route("GET", "/framing", () => Response.ok("abc").header("Content-Length", 99))
    .route("GET", "/stream", () => Response.ok(ReadableStream.from(["a", "", Uint8Array.of(98)])))
    .route(
      "GET",
      "/sized",
      () => Response.ok(ReadableStream.from(["a"])).header("Content-Length", 1),
    )
    .route("GET", "/web", () => globalThis.Response.json({ a: 1 }, { status: 201 }))
    .route("GET", "/redirect", () => Response.redirect("/é"))
    .route("GET", "/error", () => new HttpError(409, "taken"))
    .route("POST", "/json", (_ctx, req) => Response.ok(Json(req.json())))
    .route("PUT", "/upload", { stream: true }, async (_turn, req) => {
      return Response.ok(await new globalThis.Response(req.stream).text());
    });
}

const GZIP = { "Content-Encoding": "gzip" };
const READ =
  "shared empty status/204 status/205 status/304 framing stream sized web redirect error";
const REQUESTS = [
  ...READ.split(" ").flatMap((name) => [["GET", `/${name}`], ["HEAD", `/${name}`]]),
  ["GET", "/echo/caf%C3%A9%2F?a=x+y&a=%26"],
  ["GET", "/echo/%E9"],
  ["PURGE", "/echo/1", { body: "é" }],
  ["POST", "/json", { body: '{"id":9007199254740993}' }],
  ["POST", "/json", { body: "{" }],
  ["POST", "/json"],
  ["POST", "/json", { body: gzipSync("[1]"), headers: GZIP }],
  ["POST", "/json", { body: gzipSync(" ".repeat(101)), headers: GZIP }],
  ["POST", "/json", { body: "1", headers: { "Content-Encoding": "rot13" } }],
  ["POST", "/json", { body: " ".repeat(101) }],
  ["PUT", "/upload", { body: "streamed" }],
  ["PUT", "/upload"],
  ["GET", "/nowhere"],
  ["DELETE", "/json"],
  ["OPTIONS", "/json"],
];

Deno.test("server.fetch and a socket give the same answers", async () => {
  const server = sampleServer();
  await using listener = server.listen();
  for (const [method, path, init] of REQUESTS) {
    const sent = await summary(
      await fetch(listener.url + path, { method, redirect: "manual", ...init }),
    );
    sent.headers = sent.headers.filter(([name]) => name !== "connection");
    assertEquals(await summary(await ask(server, method, path, init)), sent, `${method} ${path}`);
  }
});

Deno.test("Deno.serve(server.fetch) gives the same statuses and bodies", async () => {
  const server = sampleServer().route(
    "GET",
    "/who",
    (_ctx, req) => Response.ok(req.remoteAddr.hostname),
  );
  await using host = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, server.fetch);
  const url = `http://127.0.0.1:${host.addr.port}`;
  for (const [method, path, init] of REQUESTS) {
    const served = await answerOf(fetch(url + path, { method, redirect: "manual", ...init }));
    assertEquals(served, await answerOf(ask(server, method, path, init)), `${method} ${path}`);
  }
  assertEquals(await answerOf(fetch(`${url}/who`)), [200, "127.0.0.1"]);
});

Deno.test("a reader that changes its bytes does not change a shared Response", async () => {
  const shared = Response.ok(Uint8Array.of(97));
  const server = testServer().route("GET", "/", () => shared);
  (await (await ask(server, "GET", "/")).bytes()).fill(0);
  for await (const piece of (await ask(server, "GET", "/")).body) piece.fill(0);
  assertEquals(await answerOf(ask(server, "GET", "/")), [200, "a"]);
});

Deno.test("a Host that would change the path of req.uri is refused, as on a socket", async () => {
  const answer = ask(sampleServer(), "GET", "/empty", { headers: { Host: "a.test/admin?" } });
  assertEquals((await answerOf(answer))[0], 400);
});

Deno.test("req.signal follows the request's signal until the answer, and a cancelled body", async () => {
  const signals = [];
  const server = testServer()
    .route(Route.concurrent("GET", "/wait", async (_turn, { signal }) => {
      await new Promise((resolve) => signal.addEventListener("abort", resolve));
      return Response.ok("stopped");
    }))
    .route("GET", "/:kind", (_ctx, req) => {
      signals.push(req.signal);
      return Response.ok(req.params.kind === "stream" ? new ReadableStream() : "whole");
    });
  const early = new AbortController(), late = new AbortController();
  const waiting = ask(server, "GET", "/wait", { signal: early.signal });
  early.abort();
  assertEquals(await answerOf(waiting), [200, "stopped"]);
  await answerOf(ask(server, "GET", "/whole", { signal: late.signal }));
  late.abort();
  await (await ask(server, "GET", "/stream")).body.cancel();
  assertEquals(signals.map((signal) => signal.aborted), [false, true]);
});

Deno.test("a stream that fails or breaks its length never looks complete", async () => {
  async function* failing() {
    yield "a";
    throw new Error("the source broke");
  }
  const cases = [
    [Response.ok(failing()), "the source broke"],
    [Response.ok(ReadableStream.from([1])), "expected a string or a Uint8Array"],
    [Response.ok(ReadableStream.from(["a"])).header("Content-Length", 2), "Content-Length of 2"],
    [Response.ok(ReadableStream.from(["abc"])).header("Content-Length", 2), "Content-Length of 2"],
  ];
  for (const [reply, message] of cases) {
    using log = captureLog();
    const response = await ask(testServer().route("GET", "/", () => reply), "GET", "/");
    await assertRejects(() => response.text(), Error, message);
    assertStringIncludes(log.text, "the response to GET / failed midway");
  }
});

Deno.test("a body that stalls gets 408, and holds no turn meanwhile", async () => {
  const server = testServer({}, { stallTimeout: 20 }).route("*", "/", () => Response.ok("here"));
  const stalled = ask(server, "POST", "/", { body: new ReadableStream() });
  assertEquals(await answerOf(ask(server, "GET", "/")), [200, "here"]);
  assertEquals((await answerOf(stalled))[0], 408);
});

Deno.test("server.fetch names the fix for what is not a fresh request", async () => {
  const { fetch } = sampleServer();
  await assertRejects(() => fetch("/json"), TypeError, 'pass new Request("http://localhost/path")');
  const request = new Request("http://localhost/json", { method: "POST", body: "1" });
  await answerOf(fetch(request));
  await assertRejects(() => fetch(request), TypeError, "make a new one");
});
