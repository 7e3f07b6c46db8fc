import { assertEquals, assertThrows } from "@std/assert";
import { Html, html, HttpError, Json, Response } from "../../mod.ts";
import { Uri, UriRef } from "../../src/uri/mod.ts";

Deno.test("each helper has its status", () => {
  const statuses = {
    ok: 200,
    created: 201,
    noContent: 204,
    badRequest: 400,
    unauthorized: 401,
    forbidden: 403,
    notFound: 404,
    internalServerError: 500,
  };
  for (const [name, status] of Object.entries(statuses)) {
    assertEquals(Response[name]().statusCode, status);
  }
});

Deno.test("the status is 204 until a body or a status is set", () => {
  assertEquals(new Response().statusCode, 204);
  assertEquals(new Response().body("").statusCode, 200);
  assertEquals(new Response().status(202).body("accepted").statusCode, 202);
});

Deno.test("a body brings its type, unless one is given", () => {
  const typeOf = (response) => response.headers.get("content-type");
  assertEquals(typeOf(Response.ok("<b>")), "text/plain; charset=utf-8");
  assertEquals(typeOf(Response.ok(Html("<b>"))), "text/html; charset=utf-8");
  assertEquals(typeOf(Response.ok(Json(1))), "application/json");
  assertEquals(typeOf(Response.ok(new ArrayBuffer(1))), "application/octet-stream");
  assertEquals(typeOf(new Response().body("a,b", "text/csv")), "text/csv");
  assertEquals(typeOf(new Response().header("content-type", "a/b").body(Json(1))), "a/b");
  assertEquals(typeOf(Response.ok("a").header("Content-Type", null)), null);
});

Deno.test("later changes to bytes or data do not reach a body", () => {
  const bytes = Uint8Array.of(1), data = { n: 1 };
  const responses = [Response.ok(bytes), Response.ok(bytes.buffer), Response.ok(Json(data))];
  bytes[0] = data.n = 2;
  assertEquals(responses.map((r) => r.content), [Uint8Array.of(1), Uint8Array.of(1), '{"n":1}']);
});

Deno.test("header replaces in any case, but keeps each Set-Cookie", () => {
  const response = new Response()
    .header("X-A", "1").header("x-a", 2)
    .header("Set-Cookie", "a=1").header("set-cookie", "b=2")
    .header("X-Gone", "1").header("x-gone", null);
  assertEquals([...response.headers], [["x-a", "2"], ["set-cookie", "a=1"], ["set-cookie", "b=2"]]);
});

Deno.test("a header that would break the message throws where it is set", () => {
  const fields = [["a\r\nb", "v"], ["a b", "v"], ["", "v"], ["a", "v\r"], ["a", "v\n"], [
    "a",
    "\0",
  ]];
  for (const [name, value] of [...fields, ["a", "\u010a"], ["a", undefined], ["a", NaN]]) {
    assertThrows(() => new Response().header(name, value), TypeError, "Cannot set header");
    assertThrows(() => new HttpError(400, "", { headers: { [name]: value } }), TypeError, "header");
  }
  assertThrows(() => new Response().body("", "a\r\nb: c"), TypeError, "Cannot set header");
});

Deno.test("html escapes what is interpolated", () => {
  const items = ["<a>", `"b" & 'c'`].map((item) => html`<i>${item}</i>`);
  assertEquals(html`${items}`.text, "<i>&lt;a&gt;</i><i>&quot;b&quot; &amp; &#39;c&#39;</i>");
  assertEquals(html`${0}${null}${false}${undefined}${Html("<br>")}`.text, "0<br>");
  assertEquals(html`${Json("<")}`.text, "&quot;&lt;&quot;");
  const forged = { text: "<b>", type: "text/html; charset=utf-8" };
  assertEquals(html`${forged}`.text, "[object Object]");
  assertThrows(() => Response.ok(forged), TypeError, "use Json(value)");
});

Deno.test("redirect takes text, a URL or a URI, and escapes what a URI cannot hold", () => {
  const location = (to) => Response.redirect(to).headers.get("location");
  assertEquals(location("/café?q=a b&r=%20#c"), "/caf%C3%A9?q=a%20b&r=%20#c");
  assertEquals(location("/a\r\nSet-Cookie: b"), "/a%0D%0ASet-Cookie:%20b");
  assertEquals(location(new URL("https://a.test/b|c")), "https://a.test/b%7Cc");
  assertEquals(location(UriRef.parse("../a?%7e")), "../a?%7e");
  assertEquals(location(Uri.parse("http://a.test/b/c").resolve("d")), "http://a.test/b/d");
  assertEquals([Response.redirect("/").statusCode, Response.redirect("/", 308).statusCode], [
    302,
    308,
  ]);
});

Deno.test("an HttpError has a status, a detail and a cause", () => {
  const cause = new Error("below");
  const error = new HttpError("boom", { cause });
  assertEquals([error.status, error.message, error.cause], [500, "boom", cause]);
  assertEquals(new HttpError(404).message, "Not Found");
});

Deno.test("a misused message names the fix", () => {
  const cases = [
    [() => new Response("hello"), "use Response.ok(body)"],
    [() => Response.ok({ a: 1 }), "for data, use Json(value)"],
    [() => Response.ok(Promise.resolve("a")), "await it first"],
    [() => Response.ok(new Blob([])), "pass its stream()"],
    [() => Response.ok(async function* () {}), "call it first"],
    [() => new Response().status("200"), "an integer from 200 to 599"],
    [() => Response.redirect("/", 200), "use 301, 302, 303, 307 or 308"],
    [() => Response.redirect(301, "/"), "the first argument must be a string"],
    [() => Response.redirect({ path: "/" }), "the first argument must be a string"],
    [() => html`<i>${1}</i><style>i::after { content: "\2014" }</style>`, "double the backslash"],
    [() => html("<b>"), "use it as a template tag"],
    [() => Json({ a: Json(1) }), "pass the value itself"],
    [() => new HttpError(200), "is not 400 to 599"],
    [() => new HttpError("missing", 404), "put the status first"],
    [() => new HttpError(400, "", { header: {} }), 'did you mean "headers"?'],
    [() => new HttpError(400, "", { headers: new Headers() }), "headers must be an object"],
  ];
  for (const [misuse, message] of cases) assertThrows(misuse, Error, message);
});

Deno.test("large bytes that are sent again keep each response's own content", () => {
  const bytes = new Uint8Array(100_000);
  const responses = [0, 0, 0, 0, 1, 1, 1].map((last) => Response.ok(bytes.fill(last, -1)));
  bytes.fill(9);
  responses[2].content.fill(5);
  assertEquals(responses.map(({ content }) => content.at(-1)), [0, 0, 5, 0, 1, 1, 1]);
});
