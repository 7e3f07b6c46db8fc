import { assertEquals, assertStringIncludes } from "@std/assert";
import { Hono } from "hono";
import { setCookie } from "hono/cookie";
import { Group, HttpError, Json, Response as Ours, Status, statusText } from "../../mod.ts";
import { testWithPrograms } from "../support/needs.ts";
import { runProgram } from "../support/program.ts";
import { head, RawClient, roundTrip } from "../support/raw_client.ts";
import { answerOf, ask, captureLog, testServer } from "../support/serve.ts";

const echoUrl = (request) => new Response(request.url);

function honoApp() {
  return new Hono()
    .get("/", (c) => c.text("home"))
    .get("/users/:id", (c) => c.json({ id: c.req.param("id"), q: c.req.query("q") }))
    .post("/echo", async (c) => c.json(await c.req.json(), 201))
    .get("/login", (c) => {
      setCookie(c, "a", "1", { expires: new Date(0) });
      setCookie(c, "b", "2");
      return c.redirect("/home");
    });
}

Deno.test("a Hono app answers below its prefix", async () => {
  await using listener = testServer().mount("/app", honoApp().fetch).listen();
  const get = (path, init) => fetch(listener.url + path, init);
  const home = await roundTrip(listener, head("GET /app"));
  assertEquals([home.body, home.headers.get("content-length")], ["home", "4"]);
  assertEquals(await (await get("/app/users/é%2F%25?q=a+%26")).json(), { id: "é/%", q: "a &" });
  assertEquals(await answerOf(get("/app/echo", { method: "POST", body: "[1]" })), [201, "[1]"]);
  assertEquals(await answerOf(get("/app/nothing")), [404, "404 Not Found"]);
  const login = await roundTrip(listener, head("GET /app/login"));
  assertEquals([login.status, login.headers.getSetCookie().length], [302, 2]);
});

Deno.test("HEAD on a Hono app claims no false length", async () => {
  await using listener = testServer().mount("/app", honoApp().fetch).listen();
  const response = await fetch(`${listener.url}/app`, { method: "HEAD" });
  assertEquals([response.status, response.headers.get("content-length") ?? "4"], [200, "4"]);
});

Deno.test("all of a nested prefix is dropped, or kept with keepPrefix", async () => {
  const group = new Group().mount("/cut", echoUrl).mount("/kept", echoUrl, { keepPrefix: true });
  const server = testServer().mount("/:org", group).mount("/", echoUrl);
  const seen = async (path) => (await (await ask(server, "GET", path)).text());
  assertEquals(await seen("/a/cut"), "http://localhost/");
  assertEquals(await seen("/a/cut/x/?y"), "http://localhost/x/?y");
  assertEquals(await seen("/a/kept/x"), "http://localhost/a/kept/x");
  assertEquals(await seen("/other"), "http://localhost/other");
});

Deno.test("a web handler holds no turn", async () => {
  const entered = Promise.withResolvers(), release = Promise.withResolvers();
  const server = testServer()
    .mount("/slow", () => (entered.resolve(), release.promise))
    .route("GET", "/", () => Ours.ok("quick"));
  const slow = ask(server, "GET", "/slow");
  await entered.promise;
  assertEquals(await answerOf(ask(server, "GET", "/")), [200, "quick"]);
  release.resolve(new Response("slow"));
  assertEquals(await answerOf(slow), [200, "slow"]);
});

Deno.test("no spelling of a request reaches a Hono route past its guard", async () => {
  const app = new Hono().on(["GET", "POST"], "/admin", (c) => c.text("secret"));
  const server = testServer().mount("/app", app.fetch)
    .middleware("GET", "/app/admin", () => new HttpError(403))
    .middleware("POST", "/app/admin", () => new HttpError(403));
  await using listener = server.listen();
  const statuses = {
    "GET /app/%61dmin": 403,
    "GET /app/x/%2e%2e/admin": 403,
    "GET /app/admin#x": 403,
    "GET /app/%2561dmin": 404,
    "GET /app/x\\..\\admin": 400,
    "GET /app/ad%09min": 404,
    "GET /app/admin%20": 404,
    "post /app/admin": 403,
    "put /app/admin": 501,
    "TRACE /app/admin": 501,
  };
  for (const [line, status] of Object.entries(statuses)) {
    assertEquals((await roundTrip(listener, head(line))).status, status, line);
  }
  for (const [host, status] of [["", 404], ["x/admin?", 400], ["x\\admin#", 400], ["a@x", 400]]) {
    const response = await ask(server, "GET", "/app/x/admin", { headers: { host } });
    assertEquals(response.status, status, host);
  }
});

Deno.test("the headers that a web handler sees are true of its body", async () => {
  await using listener = testServer().mount(
    "/",
    async (request) => Response.json([request.headers.get("content-length"), await request.text()]),
  ).listen();
  const seen = async (data) => JSON.parse((await roundTrip(listener, data)).body);
  assertEquals(await seen(head("POST /", "Content-Length: 2") + "hi"), ["2", "hi"]);
  assertEquals(await seen(head("GET /", "Content-Length: 2") + "hi"), [null, ""]);
});

Deno.test("with stream, a body goes in and out piece by piece", async () => {
  await using listener = testServer()
    .mount("/", (request) => new Response(request.body), { stream: true }).listen();
  using client = await RawClient.connect(listener);
  await client.send(head("POST /", "Transfer-Encoding: chunked") + "3\r\none\r\n");
  await client.head();
  assertEquals(await client.chunk(), "one");
  await client.send("3\r\ntwo\r\n0\r\n\r\n");
  assertEquals([await client.chunk(), await client.chunk()], ["two", ""]);
});

Deno.test("bodyLimit applies to a web handler", async () => {
  const server = testServer().mount("/", echoUrl, { bodyLimit: 2 });
  assertEquals((await ask(server, "POST", "/", { body: "abc" })).status, 413);
});

Deno.test("a client that leaves aborts the signal and cancels the body", async () => {
  const aborted = Promise.withResolvers(), cancelled = Promise.withResolvers();
  await using listener = testServer().mount("/", ({ signal }) => {
    signal.addEventListener("abort", aborted.resolve);
    return new Response(new ReadableStream({ cancel: cancelled.resolve }));
  }).listen();
  using client = await RawClient.connect(listener);
  await client.send(head("GET /"));
  assertEquals((await client.head()).status, 200);
  client[Symbol.dispose]();
  await Promise.all([aborted.promise, cancelled.promise]);
});

Deno.test("a web handler that fails is a logged 500", async () => {
  using log = captureLog();
  const server = testServer().mount("/", () => Promise.reject(new Error("broken")));
  assertEquals(await answerOf(ask(server, "GET", "/")), [
    500,
    `{"detail":"internal server error"}`,
  ]);
  assertStringIncludes(log.text, "broken");
});

testWithPrograms(["curl"], "Deno.serve(server.fetch) speaks HTTP/2 to curl", async () => {
  const server = testServer({ sum: 0 })
    .route("POST", "/add", (ctx, req) => Ours.ok(Json(ctx.sum += req.json())))
    .mount("/app", honoApp().fetch);
  await using http = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, server.fetch);
  const curl = async (path, ...args) => {
    const url = `http://127.0.0.1:${http.addr.port}${path}`;
    const flags = ["-s", "--noproxy", "*", "--http2-prior-knowledge"];
    return (await runProgram("curl", [
      ...flags,
      "-w",
      " %{http_code} HTTP/%{http_version}",
      ...args,
      url,
    ])).stdout;
  };
  assertEquals(await curl("/add", "-d", "5"), "5 200 HTTP/2");
  assertEquals(await curl("/app"), "home 200 HTTP/2");
  assertEquals(await curl("/none"), `{"detail":"no route has this path"} 404 HTTP/2`);
});

Deno.test("a named status goes out with its reason phrase", async () => {
  await using listener = testServer()
    .mount("/", () => new Response(null, { status: Status.URITooLong })).listen();
  assertStringIncludes((await roundTrip(listener, head("GET /"))).head, "1.1 414 URI Too Long\r\n");
  assertEquals([statusText(Status.IMUsed), statusText(299)], ["IM Used", null]);
});
