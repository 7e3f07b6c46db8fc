import { assertEquals, assertThrows } from "@std/assert";
import { z } from "zod";
import { Group, HttpError, Json, Response, Route } from "../../mod.ts";
import { head, roundTrip } from "../support/raw_client.ts";
import { answerOf, ask, testServer } from "../support/serve.ts";

const echoParams = (_ctx, req) => Response.ok(Json(req.params));
const refuse = () => new HttpError(403);

Deno.test("nested groups join their prefixes, parameters included", async () => {
  const repos = new Group().route("GET", "/", echoParams).route("GET", "/:repo", echoParams);
  const server = testServer().mount("/orgs/:org/", new Group().mount("/repos", repos));
  assertEquals(server.routes.map(({ path }) => path), [
    "/orgs/:org/repos",
    "/orgs/:org/repos/:repo",
  ]);
  assertEquals(await answerOf(ask(server, "GET", "/orgs/a/repos")), [200, `{"org":"a"}`]);
  assertEquals(await answerOf(ask(server, "GET", "/orgs/a%20b/repos/c")), [
    200,
    `{"org":"a b","repo":"c"}`,
  ]);
  assertEquals((await ask(server, "GET", "/orgs/a/repos/")).status, 404);
});

Deno.test("a group shares the context, and can be mounted twice and at the root", async () => {
  const group = new Group().route("POST", "/", (ctx) => Response.ok(`${++ctx.count}`));
  const server = testServer({ count: 0 }).mount("/v1", group).mount("/", group);
  assertEquals(await answerOf(ask(server, "POST", "/v1")), [200, "1"]);
  assertEquals(await answerOf(ask(server, "POST", "/")), [200, "2"]);
});

Deno.test("a mounted route keeps its schemas, and stays concurrent", async () => {
  const params = z.object({ id: z.coerce.number() });
  const group = new Group().route(Route.concurrent("GET", "/", { params }, async (turn, req) => {
    return Response.ok(`${await turn((ctx) => ctx.base) + req.valid.params.id}`);
  }));
  const server = testServer({ base: 10 }).mount("/:id", group);
  assertEquals(await answerOf(ask(server, "GET", "/5")), [200, "15"]);
  assertEquals((await ask(server, "GET", "/x")).status, 422);
});

Deno.test("middleware runs in order of registration, a group's only under its prefix", async () => {
  const calls = [];
  const note = (name) => (_ctx, req) => void calls.push(name + (req.params.org ?? ""));
  const inner = new Group().middleware(note("inner")).route("GET", "/", echoParams);
  const server = testServer()
    .middleware(note("first"))
    .mount("/orgs/:org", new Group().middleware(note("outer")).mount("/in", inner))
    .middleware(note("last"))
    .route("GET", "/orgsx", echoParams);
  await ask(server, "GET", "/orgs/A/in");
  assertEquals(calls.splice(0), ["firstA", "outerA", "innerA", "lastA"]);
  await ask(server, "GET", "/orgsx");
  assertEquals(calls, ["first", "last"]);
});

Deno.test("no spelling of a path gets past a group's guard", async () => {
  const admin = new Group().route("GET", "/", echoParams).route("GET", "/keys", echoParams)
    .middleware("GET", "*", refuse);
  await using listener = testServer().mount("/:org", new Group().mount("/admin", admin)).listen();
  const guarded = ["/a/admin", "/a/%61dmin/keys", "/a/x/../admin", "/a/x/%2e%2E/admin/./keys"];
  for (const target of [...guarded, "/a%2Fb/admin", "/a/admin/nothing", "http://test/a/admin?x"]) {
    assertEquals((await roundTrip(listener, head(`GET ${target}`))).status, 403, target);
  }
  assertEquals((await fetch(`${listener.url}/a/admin`, { method: "HEAD" })).status, 403);
});

Deno.test("a mistake in mounting throws, naming the fix", () => {
  const group = () => new Group().route("GET", "/:id", echoParams);
  const server = testServer();
  assertThrows(() => server.mount("api", group()), TypeError, `must start with "/"`);
  assertThrows(() => server.mount("/api/*", group()), TypeError, `leave out the "*"`);
  assertThrows(() => server.mount("/:id", group()), TypeError, "used twice");
  assertThrows(() => server.mount("/api", { fetch }), TypeError, "a function like app.fetch");
  assertThrows(() => server.mount("/api", fetch, { keepprefix: true }), TypeError, "keepPrefix");
  assertThrows(() => server.mount("/api", fetch, { keepPrefix: "no" }), TypeError, "true or false");
  const mounted = group();
  server.mount("/api", mounted);
  assertThrows(() => server.mount("/api", group()), TypeError, "already answers");
  assertThrows(() => mounted.middleware(refuse), TypeError, "then mount it");
});
