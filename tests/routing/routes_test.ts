import { assertEquals, assertThrows } from "@std/assert";
import { Json, Middleware, Response, Route } from "../../mod.ts";
import { head, RawClient, roundTrip } from "../support/raw_client.ts";
import { answerOf, ask, testServer } from "../support/serve.ts";

/** A server whose routes answer with their own name and parameters. */
function serverWith(...names) {
  const server = testServer();
  for (const name of names) {
    server.route(...name.split(" "), (_ctx, req) => Response.ok(Json([name, req.params])));
  }
  return server;
}

const utf8 = (text) => String.fromCharCode(...new TextEncoder().encode(text));

/** What a raw request line reaches, or else its status. */
async function reached(listener, line) {
  const { status, body } = await roundTrip(listener, head(utf8(line)));
  if (status !== 200) return status;
  return JSON.parse(new TextDecoder().decode(Uint8Array.from(body, (c) => c.charCodeAt(0))));
}

Deno.test("paths match exactly", async () => {
  await using listener = serverWith("GET /a", "GET /b/", "GET /").listen();
  assertEquals(await reached(listener, "GET /a?x=1"), ["GET /a", {}]);
  assertEquals(await reached(listener, "GET /b/"), ["GET /b/", {}]);
  assertEquals(await reached(listener, "GET /"), ["GET /", {}]);
  for (const path of ["/a/", "/b", "/A", "//a", "/a/b", "/a;x", "//"]) {
    assertEquals(await reached(listener, `GET ${path}`), 404, path);
  }
});

Deno.test("exact beats parameter beats wildcard, in any order of registration", async () => {
  const names = ["GET /u/me", "GET /u/:id", "GET /u/*rest", "GET /u/:id/posts", "POST /u/new"];
  for (const order of [names, names.toReversed()]) {
    await using listener = serverWith(...order).listen();
    assertEquals(await reached(listener, "GET /u/me"), ["GET /u/me", {}]);
    assertEquals(await reached(listener, "GET /u/7"), ["GET /u/:id", { id: "7" }]);
    assertEquals(await reached(listener, "GET /u/new"), ["GET /u/:id", { id: "new" }]);
    assertEquals(await reached(listener, "GET /u/me/posts"), ["GET /u/:id/posts", { id: "me" }]);
    assertEquals(await reached(listener, "GET /u/7/x/y"), ["GET /u/*rest", { rest: "7/x/y" }]);
    assertEquals(await reached(listener, "GET /u/"), ["GET /u/*rest", { rest: "" }]);
    assertEquals(await reached(listener, "GET /u"), ["GET /u/*rest", { rest: "" }]);
  }
});

Deno.test("parameters are decoded once", async () => {
  await using listener = serverWith("GET /u/:id").listen();
  const decoded = {
    "a%20b": "a b",
    "a+b": "a+b",
    "a%2Fb": "a/b",
    "%2541": "%41",
    "%25%34%31": "%41",
    "%%34%31": "%41",
    "50%": "50%",
    "%3F%23": "?#",
    "caf%c3%a9": "café",
    "café": "café",
    "😀": "😀",
  };
  for (const [sent, id] of Object.entries(decoded)) {
    assertEquals(await reached(listener, `GET /u/${sent}`), ["GET /u/:id", { id }], sent);
  }
  assertEquals(await reached(listener, "GET /u/%E9"), 400);
});

Deno.test("a route matches raw and encoded spellings, however it was written", async () => {
  for (const name of ["GET /café", "GET /caf%C3%A9"]) {
    await using listener = serverWith(name).listen();
    for (
      const target of ["/café", "/caf%C3%A9", "/%63af%c3%a9", "/x/../café", "http://a.test/café"]
    ) {
      assertEquals(await reached(listener, `GET ${target}`), [name, {}], target);
    }
  }
});

Deno.test("a wildcard never holds a dot segment", async () => {
  await using listener = serverWith("GET /files/*rest").listen();
  for (const rest of ["..%2Fx", "a%2f..%2fb", "..%5Cx", "a\\..\\b", "%2e%2e%2F"]) {
    assertEquals(await reached(listener, `GET /files/${rest}`), 400, rest);
  }
  assertEquals(await reached(listener, "GET /files/%2e%2e/x"), 404);
  assertEquals(await reached(listener, "GET /files/a..b"), ["GET /files/*rest", { rest: "a..b" }]);
});

Deno.test("any method token is allowed, and * takes the rest", async () => {
  await using listener = serverWith("PROPFIND /", "m-search /", "* /any", "PUT /any").listen();
  assertEquals(await reached(listener, "PROPFIND /"), ["PROPFIND /", {}]);
  assertEquals(await reached(listener, "m-search /"), ["m-search /", {}]);
  assertEquals(await reached(listener, "propfind /"), 405);
  assertEquals(await reached(listener, "BREW /any"), ["* /any", {}]);
  assertEquals(await reached(listener, "PUT /any"), ["PUT /any", {}]);
});

Deno.test("405 and OPTIONS give the methods of every route that matches", async () => {
  await using listener = serverWith("GET /u/me", "DELETE /u/:id", "PUT /other").listen();
  const allowed = async (line) => {
    const { status, headers } = await roundTrip(listener, head(line));
    return [status, headers.get("allow")];
  };
  assertEquals(await allowed("POST /u/me"), [405, "GET, HEAD, DELETE, OPTIONS"]);
  assertEquals(await allowed("OPTIONS /u/7"), [204, "DELETE, OPTIONS"]);
  assertEquals(await allowed("OPTIONS *"), [204, "GET, HEAD, DELETE, PUT, OPTIONS"]);
  assertEquals(await allowed("OPTIONS /nowhere"), [404, null]);
});

Deno.test("HEAD gets GET's headers with the true length, unless it has a route", async () => {
  await using listener = testServer()
    .route("GET", "/a", () => Response.ok("héllo").header("ETag", '"1"'))
    .route("GET", "/b", () => Response.ok("get"))
    .route("HEAD", "/b", () => Response.ok().header("Content-Length", 99))
    .listen();
  using client = await RawClient.connect(listener);
  await client.send(head("HEAD /a") + head("HEAD /b") + head("GET /b"));
  const { headers } = await client.head();
  assertEquals([headers.get("content-length"), headers.get("etag")], ["6", '"1"']);
  assertEquals((await client.head()).headers.get("content-length"), "99");
  assertEquals((await client.response()).body, "get");
});

Deno.test("a 404 says so where only the slash at the end is wrong", async () => {
  const ok = () => Response.ok();
  const server = testServer().route("GET", "/todos", ok).route("GET", "/users/:id/", ok);
  const cases = {
    "/todos/": "; remove the slash at its end",
    "/users/7": "; add a slash at its end",
    "/users/": "",
    "/": "",
  };
  for (const [path, fix] of Object.entries(cases)) {
    const detail = `no route has this path${fix}`;
    assertEquals(await answerOf(ask(server, "GET", path)), [404, JSON.stringify({ detail })]);
  }
});

Deno.test("a route may be added while the server is in use", async () => {
  const server = testServer();
  assertEquals(await answerOf(ask(server, "GET", "/")), [
    404,
    '{"detail":"no route has this path"}',
  ]);
  server.route(new Route("GET", "/", { summary: "Home" }, () => Response.ok("home")));
  assertEquals(await answerOf(ask(server, "GET", "/")), [200, "home"]);
});

Deno.test("a malformed or duplicate route throws at registration, naming the fix", () => {
  const ok = () => Response.ok();
  const cases = [
    [["GET", "users", ok], 'Cannot add route "GET users": the path must start with "/"'],
    [["get", "/", ok], 'write "GET"'],
    [["/users", ok], "the first argument must be a method"],
    [["GET", "/u/{id}", ok], "write the parameter {id} as :id"],
    [["GET", "/u/:id.json", ok], "must be a whole segment with a plain name"],
    [["GET", "/u/:id?", ok], "must be a whole segment with a plain name"],
    [["GET", "/:a/:a", ok], "rename one"],
    [["GET", "/*a/b", ok], "a wildcard must come last"],
    [["GET", "/a*", ok], "a wildcard must be a whole segment"],
    [["GET", "/a?b=1", ok], "read the query from req.query"],
    [["GET", "/a//b", ok], "empty segment"],
    [["GET", "/a/..", ok], 'no request has the segment ".."'],
    [["GET", "/"], "the last argument must be the handler"],
    [["GET", "/", ok, ok], "add others with .middleware()"],
    [["GET", "/", { bodylimit: 1 }, ok], 'did you mean "bodyLimit"?'],
    [["GET", "/taken/:other", ok], '"GET /taken/:id" already answers the same requests'],
  ];
  for (const [args, message] of cases) {
    assertThrows(() => serverWith("GET /taken/:id").route(...args), TypeError, message);
  }
});

Deno.test("malformed middleware throws at registration, naming the fix", () => {
  const step = () => {};
  const cases = [
    [["api", step], 'the path must start with "/"'],
    [["post", "/", step], 'write "POST"'],
    [["/", { befor: step }], 'did you mean "before"?'],
    [["/", {}], "a step is (ctx, req) => …"],
    [["/", (_ctx, _req, _next) => {}], "which has no next()"],
  ];
  for (const [args, message] of cases) {
    assertThrows(() => new Middleware(...args), TypeError, message);
  }
});
