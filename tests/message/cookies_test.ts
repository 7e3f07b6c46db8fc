import { assertEquals, assertThrows } from "@std/assert";
import { Json, Middleware, parseRequest, Response } from "../../mod.ts";
import { ask, serve } from "../files/fixtures.ts";

function cookieOf(name, ...lines) {
  const fields = lines.map((line) => `Cookie: ${line}\r\n`).join("");
  return parseRequest(new TextEncoder().encode(`GET / HTTP/1.1\r\n${fields}\r\n`)).cookie(name);
}

function lineOf(...cookie) {
  return new Response().cookie(...cookie).headers.get("set-cookie");
}

Deno.test("cookies are read as browsers and scripts send them", () => {
  const cases = [
    ["a=1; b=2", "1"],
    ["b=2;a = 1 ", "1"],
    ["a=first; a=second", "first"],
    ["a=x==", "x=="],
    ['a="x y"', "x y"],
    ['j={"k":"v}; a=1', "1"],
    ["a=", ""],
    ["a=x+y%20%C3%A9", "x+y é"],
    ["a=café", "café"],
    ["a=é 50%", "é 50%"],
    ["a; A=1; aa=2; b=a=3; =a=4; \u00a0a=5; %61=6", null],
  ];
  for (const [header, value] of cases) assertEquals(cookieOf("a", header), value, header);
  assertEquals(cookieOf("a"), null);
  assertEquals(cookieOf("b", "a=1", "b=2"), "2");
});

Deno.test("any text survives as a value, and stays a value", () => {
  for (const value of ["", "a; Domain=b", "a\r\nb: c", '"q"', " a,b\\ ", "%41", "é日😀\0"]) {
    const [pair, ...attributes] = lineOf("a", value).split("; ");
    assertEquals(attributes, ["Path=/", "HttpOnly", "SameSite=Lax"]);
    assertEquals(cookieOf("a", pair), value);
  }
});

Deno.test("options become attributes, and null deletes", () => {
  const options = {
    maxAge: 60,
    expires: new Date(784111777000),
    domain: "example.test",
    path: "/app",
    httpOnly: false,
    sameSite: "Strict",
    secure: true,
  };
  assertEquals(
    lineOf("a", "1", options),
    "a=1; Max-Age=60; Expires=Sun, 06 Nov 1994 08:49:37 GMT; Domain=example.test; Path=/app; " +
      "SameSite=Strict; Secure",
  );
  assertEquals(
    lineOf("a", null, options),
    "a=; Expires=Thu, 01 Jan 1970 00:00:00 GMT; Domain=example.test; Path=/app; " +
      "SameSite=Strict; Secure",
  );
});

Deno.test("a cookie that browsers keep only if it is secure always is", () => {
  const cookies = [
    ["__Host-a", "1"],
    ["__secure-a", null],
    ["__Http-a", "1"],
    ["a", "1", { sameSite: "None" }],
    ["a", "1", { partitioned: true }],
  ];
  for (const cookie of cookies) assertEquals(lineOf(...cookie).split("; ").at(-1), "Secure");
});

Deno.test("a cookie that browsers would drop or misread is refused", () => {
  const cases = [
    [["a b", "1"], "a name has only"],
    [["a", 1], "is not a string"],
    [["a", "x".repeat(4096)], "over 4096 bytes"],
    [["a", "1", { maxage: 1 }], 'did you mean "maxAge"'],
    [["a", "1", { maxAge: 1.5 }], "whole seconds"],
    [["a", "1", { expires: new Date(NaN) }], "expires must be"],
    [["a", "1", { expires: new Date(8.64e15) }], "expires must be"],
    [["a", "1", { domain: "localhost:3000" }], "without scheme, port"],
    [["a", "1", { domain: "a; Secure" }], "without scheme, port"],
    [["a", "1", { domain: "example.test." }], "final dot"],
    [["a", "1", { domain: "." }], "host name"],
    [["a", "1", { path: "app" }], 'must start with "/"'],
    [["a", "1", { path: "/a;b" }], 'have no ";"'],
    [["a", "1", { path: "/" + "a".repeat(1024) }], "at most 1024 bytes"],
    [["a", "1", { secure: "false" }], "true or false"],
    [["a", "1", { sameSite: "lax" }], 'sameSite is "Strict"'],
    [["a", "1", { sameSite: "None", secure: false }], "unless it is secure"],
    [["__Host-a", "1", { path: "/app" }], "__Host- cookie"],
    [["__Host-Http-a", "1", { httpOnly: false }], "unless it is httpOnly"],
  ];
  for (const [cookie, message] of cases) assertThrows(() => lineOf(...cookie), Error, message);
  assertEquals(lineOf("a", "x".repeat(4095)).indexOf(";"), 4097);
});

Deno.test("middleware and handler each get a Set-Cookie line, every time", async () => {
  const shared = Response.ok("").cookie("handler", "1");
  await using server = await serve((s) =>
    s.middleware(new Middleware("*", { after: (_ctx, _req, res) => res.cookie("middleware", "2") }))
      .route("GET", "/", () => shared)
  );
  for (let i = 0; i < 2; i++) {
    const lines = (await ask(server, "/")).headers.getSetCookie();
    assertEquals(lines.map((line) => line.split(";")[0]), ["handler=1", "middleware=2"]);
  }
});

Deno.test("20 KB of cookies are served", async () => {
  await using server = await serve((s) =>
    s.route("GET", "/", (_, req) => Response.ok(Json([req.cookie("c0").length, req.cookie("z")])))
  );
  const pairs = Array.from({ length: 20 }, (_, i) => `c${i}=${"x".repeat(1024)}`);
  assertEquals((await ask(server, "/", { Cookie: `${pairs.join("; ")}; z=1` })).text, '[1024,"1"]');
});

Deno.test("a cookie is secure when its request came over HTTPS, unless it opts out", async () => {
  const shared = Response.ok("").cookie("a", "1").cookie("b", "1", { secure: false });
  let app;
  await using server = await serve((s) => app = s.route("GET", "/", () => shared));
  const secure = ({ headers }) => headers.getSetCookie().map((line) => line.endsWith("; Secure"));
  assertEquals(secure(await ask(server, "/", { "X-Forwarded-Proto": "https" })), [true, false]);
  assertEquals(secure(await app.fetch(new Request("https://localhost/"))), [true, false]);
  assertEquals(secure(await ask(server, "/", { "X-Forwarded-Proto": "http" })), [false, false]);
  assertEquals(secure(await ask(server, "/")), [false, false]);
});
