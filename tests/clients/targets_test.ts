import { assertEquals, assertMatch } from "@std/assert";
import { Json, Response } from "../../mod.ts";
import { head, RawClient, roundTrip } from "../support/raw_client.ts";
import { testServer } from "../support/serve.ts";

const show = (_ctx, req) =>
  Response.ok(Json({ path: req.path, query: Object.fromEntries(req.query) }));

const listen = () =>
  testServer()
    .middleware("GET", "/admin", () => Response.forbidden())
    .route("GET", "/admin", () => Response.ok("secret"))
    .route("GET", "/café", () => Response.ok("coffee"))
    .route("GET", "/home", show)
    .route("GET", "/u/:name", (_ctx, req) => Response.ok(req.params.name))
    .listen();

Deno.test("raw and escaped UTF-8 match the same route", async () => {
  await using listener = listen();
  for (const target of ["/caf\xc3\xa9", "/caf%C3%A9", "/caf%c3%a9"]) {
    assertEquals((await roundTrip(listener, head(`GET ${target}`))).body, "coffee");
  }
});

Deno.test("queries arrive intact, in origin and absolute form", async () => {
  await using listener = listen();
  const cases = [
    ["/home?f[x]={y}|z", { "f[x]": "{y}|z" }],
    ["/home?a=x+y&b=1%2B2&c=r%26d", { a: "x y", b: "1+2", c: "r&d" }],
    ["/home?off=50%", { off: "50%" }],
    ["http://example.com/home", {}],
    ["HTTP://[::1]:80/home?a=/b", { a: "/b" }],
  ];
  for (const [target, query] of cases) {
    const { body } = await roundTrip(listener, head(`GET ${target}`));
    assertEquals(JSON.parse(body), { path: "/home", query });
  }
});

Deno.test("a plus or stray percent sign in a path passes, and a byte that is no text is a 400", async () => {
  await using listener = listen();
  assertEquals((await roundTrip(listener, head("GET /u/a+b"))).body, "a+b");
  assertEquals((await roundTrip(listener, head("GET /u/50%"))).body, "50%");
  assertEquals((await roundTrip(listener, head("GET /u/%E9"))).status, 400);
  assertEquals((await roundTrip(listener, head("GET /u/\xe9"))).status, 400);
});

Deno.test("OPTIONS * is answered", async () => {
  await using listener = listen();
  const { status, headers } = await roundTrip(listener, head("OPTIONS *"));
  assertEquals([status, headers.get("allow")], [204, "GET, HEAD, OPTIONS"]);
});

Deno.test("no spelling of a request gets past its guard", async () => {
  await using listener = listen();
  using client = await RawClient.connect(listener);
  const guarded = ["/%61dmin", "/x/../admin", "/x/%2E%2e/admin", "/./admin#x", "http://a/admin?"];
  const near = ["//admin", "/admin/", "/admin/.", "/Admin", "/admin;x", "/x/..%2Fadmin"];
  for (const target of [...guarded, ...near]) {
    await client.send(head(`HEAD ${target}`) + head(`GET ${target}`));
    const statuses = [(await client.head()).status, (await client.response()).status];
    assertMatch(statuses.join(), guarded.includes(target) ? /403,403/ : /403,403|404,404/, target);
  }
});
