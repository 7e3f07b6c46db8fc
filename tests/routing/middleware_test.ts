import { assertEquals, assertThrows } from "@std/assert";
import { Group, HttpError, Json, Middleware, RequestKey, Response } from "../../mod.ts";
import { head, RawClient, roundTrip } from "../support/raw_client.ts";
import { answerOf, ask, captureLog, testServer } from "../support/serve.ts";

const refuse = () => new HttpError(401);

for (const [kind, wrap] of [["sync", (value) => value], ["async", (v) => Promise.resolve(v)]]) {
  Deno.test(`${kind} befores run in order and afters in reverse, also for errors`, async () => {
    using _log = captureLog();
    let seen;
    const hooks = (name) => ({
      before: (_ctx, req) => {
        seen.push(name);
        return wrap(req.path === `/stop/${name}` ? Response.forbidden() : undefined);
      },
      after: (_ctx, _req, res) => wrap(void seen.push(`${name}:${res.statusCode}`)),
    });
    const server = testServer()
      .middleware(hooks("a"))
      .route("GET", "/ok", () => wrap(Response.ok()))
      .route("GET", "/bug", () => wrap(null))
      .middleware(new Middleware("*", "*", hooks("b")));
    const trace = async (method, path) => {
      seen = [];
      await answerOf(ask(server, method, path));
      return seen.join(" ");
    };
    assertEquals(await trace("GET", "/ok"), "a b b:200 a:200");
    assertEquals(await trace("GET", "/bug"), "a b b:500 a:500");
    assertEquals(await trace("GET", "/none"), "a b b:404 a:404");
    assertEquals(await trace("PUT", "/ok"), "a b b:405 a:405");
    assertEquals(await trace("GET", "/stop/a"), "a a:403");
  });

  Deno.test(`${kind} hooks that replace a stream cancel it`, async () => {
    using _log = captureLog();
    const replacements = [
      () => Response.ok("text"),
      () => Response.ok(new Uint8Array(1)),
      (res) => void res.body("in place"),
      (res) => res.body(null),
      () => new HttpError(403),
    ];
    for (const replace of replacements) {
      const after = (_ctx, _req, res) => wrap(replace(res));
      for (const hooks of [{ after }, { send: (req, res) => after(null, req, res) }]) {
        let cancelled = false;
        const stream = new ReadableStream({ cancel: () => void (cancelled = true) });
        const server = testServer().middleware(hooks).route("GET", "/", () => Response.ok(stream));
        await answerOf(ask(server, "GET", "/"));
        assertEquals(cancelled, true, String(replace));
      }
    }
  });
}

Deno.test("a hook may wrap a stream in another", async () => {
  async function* shout(source) {
    for await (const text of source) yield text.toUpperCase();
  }
  const server = testServer()
    .middleware({ after: (_ctx, _req, res) => res.body(shout(res.content)) })
    .route("GET", "/", () => Response.ok(ReadableStream.from(["a", "b"])));
  assertEquals(await answerOf(ask(server, "GET", "/")), [200, "AB"]);
});

Deno.test("a pattern covers its base and all below it, for its method", async () => {
  const server = testServer().middleware("POST", "/api/*", refuse);
  const cases = { "/api": 401, "/api/": 401, "/api/a/b": 401, "/apis": 404, "/": 404 };
  for (const [path, status] of Object.entries(cases)) {
    assertEquals((await answerOf(ask(server, "POST", path)))[0], status, path);
  }
  assertEquals((await answerOf(ask(server, "GET", "/api")))[0], 404);
});

Deno.test("no spelling of a path or method gets past a guard", async () => {
  await using listener = testServer()
    .route("GET", "/admin", () => Response.ok())
    .route("*", "/files/*rest", () => Response.ok())
    .middleware("GET", "/admin", refuse)
    .middleware("/files/private/*", refuse)
    .middleware("/files", refuse)
    .middleware("POST", "/files/*", refuse)
    .listen();
  const lines = [
    "GET /%61dmin",
    "GET /x/../admin",
    "GET /x/%2e%2E/admin",
    "GET /./admin?x",
    "GET http://a.test/admin",
    "HEAD /admin",
    "GET /files/private%2Fa",
    "GET /files//private/a",
    "GET /files/%2fprivate",
    "GET /files/",
    "GET /files//",
    "post /files/a",
  ];
  for (const line of lines) {
    using client = await RawClient.connect(listener);
    await client.send(head(line));
    assertEquals((await client.head()).status, 401, line);
  }
  assertEquals((await roundTrip(listener, head("GET /files/public"))).status, 200);
});

Deno.test("middleware sees the parameters of its own path, as the handler will read them", async () => {
  const paramsAt = async (guard, route, path) => {
    const server = testServer()
      .middleware(guard, (_ctx, req) => Response.ok(Json(req.params)))
      .route("GET", route, () => Response.ok());
    return await (await ask(server, "GET", path)).json();
  };
  assertEquals(await paramsAt("/t/:team/*", "/t/:id/x", "/t/7/x"), { id: "7", team: "7" });
  assertEquals(await paramsAt("/t/:id/*", "/t/:id/*a", "/t/a%2Fb/c"), { id: "a/b", a: "c" });
  assertEquals(await paramsAt("/f/:who/*", "/f/*a", "/f/ada%2Fx"), { who: "ada", a: "ada/x" });
  assertEquals(await paramsAt("/p/*url", "/p/*url", "/p/https://a"), { url: "https://a" });
});

Deno.test("middleware added later guards routes that have already answered", async () => {
  const server = testServer().route("GET", "/", () => Response.ok());
  assertEquals((await answerOf(ask(server, "GET", "/")))[0], 200);
  server.middleware(refuse);
  assertEquals((await answerOf(ask(server, "GET", "/")))[0], 401);
});

Deno.test("a group's middleware stays under its prefix", async () => {
  const group = new Group().middleware(refuse).route("GET", "/", () => Response.ok());
  const server = testServer().mount("/admin", group).route("GET", "/", () => Response.ok());
  assertEquals((await answerOf(ask(server, "GET", "/admin")))[0], 401);
  assertEquals((await answerOf(ask(server, "GET", "/")))[0], 200);
});

Deno.test("a group refuses options that would have no effect", () => {
  const mount = () => testServer().mount("/a", new Group(), { bodyLimit: 1 });
  assertThrows(mount, TypeError, "give them to its routes");
});

Deno.test("a changed request and keyed values reach later steps, and no other request", async () => {
  const USER = new RequestKey("user");
  const server = testServer()
    .middleware((_ctx, req) => req.query.has("in") ? req.set(USER, "ada") : null)
    .middleware((_ctx, req) => req.with({ headers: { "X-Seen": "yes" }, body: `${req.text()}!` }))
    .route("POST", "/:id", (_ctx, req) => {
      return Response.ok(Json([req.get(USER), req.headers.get("x-seen"), req.text(), req.params]));
    });
  const post = async (path) => await (await ask(server, "POST", path, { body: "hi" })).json();
  assertEquals(await post("/1?in"), ["ada", "yes", "hi!", { id: "1" }]);
  assertEquals(await post("/2"), [null, "yes", "hi!", { id: "2" }]);
});

Deno.test("middleware's cookie and the handler's are two lines, and a shared Response stays as it is", async () => {
  const shared = Response.ok("same").header("Set-Cookie", "a=1");
  let n = 0;
  await using listener = testServer()
    .middleware({ after: (_ctx, _req, res) => res.header("Set-Cookie", `b=${++n}`) })
    .route("GET", "/", () => shared)
    .listen();
  for (const cookie of ["b=1", "b=2"]) {
    const { headers, body } = await roundTrip(listener, head("GET /"));
    assertEquals([headers.getSetCookie(), body], [["a=1", cookie], "same"]);
  }
  assertEquals(shared.headers.get("set-cookie"), "a=1");
});

Deno.test("send runs on what leaves: also when an earlier step answered, and on a 413", async () => {
  const seen = [];
  const server = testServer({}, { bodyLimit: 1 })
    .middleware("/locked", refuse)
    .middleware({
      send: (_req, res, { elapsed }) => void seen.push([res.statusCode, elapsed >= 0]),
    });
  await answerOf(ask(server, "GET", "/locked"));
  await answerOf(ask(server, "POST", "/", { body: "too long" }));
  assertEquals(seen, [[401, true], [413, true]]);
});
