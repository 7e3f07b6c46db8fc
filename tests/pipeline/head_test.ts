import { assert, assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { DatabaseSync } from "node:sqlite";
import { gzipSync } from "node:zlib";
import { HttpError, RequestKey, Response, Route, staticFiles } from "../../mod.ts";
import * as use from "../../src/middleware/mod.ts";
import { sqliteTransactions } from "../../src/sql/mod.ts";
import { head, RawClient, roundTrip } from "../support/raw_client.ts";
import { answerOf, ask, captureLog, testServer } from "../support/serve.ts";

const TOKEN = "Authorization: Bearer t";
const signedIn = () => use.bearerAuth({ check: (token) => Promise.resolve(token === "t") });

function guarded(options) {
  return testServer({}, options)
    .middleware(use.accessLog({ write() {} }))
    .middleware(use.trustProxy({ proxies: "loopback" }))
    .middleware(use.securityHeaders())
    .middleware(use.compression())
    .middleware(use.cors({ origins: "*" }))
    .middleware(use.csrf())
    .middleware("/api/*", use.rateLimit({ limit: 2 }))
    .middleware("/api/*", signedIn())
    .route("POST", "/api/notes", () => Response.noContent())
    .route(staticFiles("/files", import.meta.dirname));
}

async function statusesOf(listener) {
  const preflight = ["Origin: https://a.example", "Access-Control-Request-Method: POST"];
  const heads = [
    head("GET /files/head_test.ts"),
    head("GET /missing"),
    head("OPTIONS /api/notes", ...preflight),
    head("GET /api/notes", TOKEN),
    head("POST /api/notes"),
    head("POST /api/notes", TOKEN),
  ];
  const statuses = [];
  for (const text of heads) statuses.push((await roundTrip(listener, text)).status);
  return statuses;
}

Deno.test("standard middleware and what it guards answer while a turn is stuck", async () => {
  const server = guarded(), stuck = Promise.withResolvers();
  await using listener = server.listen();
  server.turn(() => stuck.promise);
  assertEquals(await statusesOf(listener), [200, 404, 204, 405, 401, 429]);
  stuck.resolve();
});

Deno.test("they answer while the database is down", async () => {
  const db = new DatabaseSync(":memory:");
  const server = guarded({ transactions: sqliteTransactions(db) });
  db.close();
  await using listener = server.listen();
  assertEquals(await statusesOf(listener), [200, 404, 204, 405, 401, 429]);
});

Deno.test("an upload that is refused at the head, or has no route, is never asked for", async () => {
  await using listener = guarded().listen();
  for (const [path, status] of [["/api/notes", 401], ["/missing", 404]]) {
    for (const expect of [["Expect: 100-continue"], []]) {
      const text = head(`POST ${path}`, "Content-Length: 1000000", ...expect);
      const { status: found, headers } = await roundTrip(listener, text);
      assertEquals([found, headers.get("connection")], [status, "close"]);
    }
  }
});

Deno.test("a short body that comes after its refusal is passed over, not parsed", async () => {
  await using listener = guarded().listen();
  using client = await RawClient.connect(listener);
  const body = head("GET /files/head_test.ts");
  await client.send(head("POST /api/notes", `Content-Length: ${body.length}`) + body.slice(0, 3));
  assertEquals((await client.response()).status, 401);
  await client.send(body.slice(3) + head("GET /missing"));
  assertEquals((await client.response()).status, 404);
});

Deno.test("a head step comes before 100 Continue, and its changed request gets the body", async () => {
  const USER = new RequestKey("user"), checked = Promise.withResolvers();
  const server = testServer()
    .middleware("/notes/:owner", {
      async head(req) {
        await checked.promise;
        return req.set(USER, req.params.owner).with({ headers: { "X-Seen": "yes" } });
      },
    })
    .route("POST", "/notes/:id", (_ctx, req) => {
      const { headers } = req;
      const seen = [req.require(USER), headers.get("x-seen"), headers.get("content-encoding")];
      return Response.ok([...seen, req.text()].join());
    });
  await using listener = server.listen();
  using client = await RawClient.connect(listener);
  const body = gzipSync("milk");
  const fields = ["Content-Encoding: gzip", `Content-Length: ${body.length}`];
  await client.send(head("POST /notes/ada", "Expect: 100-continue", ...fields));
  checked.resolve();
  assertEquals((await client.response()).status, 100);
  await client.send(body);
  assertEquals((await client.response()).body, "ada,yes,,milk");
});

Deno.test("every way to read the body in a head step fails, and names the fix", async () => {
  for (const read of ["body", "stream", "text", "json", "jsonValue", "form"]) {
    using log = captureLog();
    const server = testServer()
      .middleware({ head: async (req) => void await req[read]?.() })
      .route("POST", "/", () => Response.noContent());
    assertEquals((await answerOf(ask(server, "POST", "/", { body: "1" })))[0], 500, read);
    assertStringIncludes(log.text, "use before or verify");
  }
});

Deno.test("standard middleware keeps its place behind a before, and a head goes first", async () => {
  const order = [];
  const server = testServer()
    .middleware(() => void order.push("before"))
    .middleware(use.bearerAuth({ check: () => order.push("check") }))
    .middleware({ head: () => void order.push("head") })
    .route("GET", "/", () => (order.push("handler"), Response.noContent()));
  await ask(server, "GET", "/", { headers: { authorization: "Bearer t" } });
  assertEquals(order, ["head", "before", "check", "handler"]);
});

Deno.test("an earlier after sees a refusal at the head, unless its own before has not run", async () => {
  const seen = [];
  const after = (name) => (ctx, _req, res) => void seen.push([name, ctx.id, res.statusCode]);
  const server = testServer({ id: 7 })
    .middleware({ after: after("first") })
    .middleware({ before() {}, after: after("paired") })
    .middleware({ head: () => new HttpError(401) })
    .middleware({ after: after("later") })
    .route("GET", "/", () => Response.noContent());
  assertEquals((await answerOf(ask(server, "GET", "/")))[0], 401);
  assertEquals(seen, [["first", 7, 401]]);
});

Deno.test("a standard step's own before guards when a program calls it", async () => {
  const auth = signedIn();
  const server = testServer()
    .middleware((ctx, req) => req.path === "/open" ? null : auth.before(ctx, req))
    .route("GET", "/:page", () => Response.noContent());
  assertEquals((await ask(server, "GET", "/open")).status, 204);
  assertEquals((await answerOf(ask(server, "GET", "/closed")))[0], 401);
});

Deno.test("each kind of authentication takes check, but not beside verify", async () => {
  const USER = new RequestKey("user");
  const kinds = [
    [use.bearerAuth, { authorization: "Bearer ada" }],
    [use.apiKeyAuth, { "x-api-key": "ada" }],
    [use.basicAuth, { authorization: `Basic ${btoa("ada:pw")}` }],
  ];
  for (const [auth, headers] of kinds) {
    const check = (given, req) => `${given.username ?? given} at ${req.path}`;
    const server = testServer()
      .middleware(auth({ check, saveAs: USER }))
      .route(Route.concurrent("GET", "/", (_turn, req) => Response.ok(req.require(USER))));
    assertEquals(await answerOf(ask(server, "GET", "/", { headers })), [200, "ada at /"]);
    assertThrows(() => auth({ check, verify: check }), TypeError, "give either");
  }
});

Deno.test("a look-up that finds no rows is no user", async () => {
  const nobody = [[], new Map(), new Set(), { rows: [] }, { rows: [], rowCount: 0, fields: [] }];
  const somebody = [[{ id: 1 }], { name: "Ada", rows: [] }, { rows: [{ id: 1 }], rowCount: 1 }];
  for (const user of [...nobody, ...somebody]) {
    for (const way of ["verify", "check"]) {
      const server = testServer()
        .middleware(use.bearerAuth({ [way]: () => user }))
        .route("GET", "/", () => Response.ok("in"));
      const headers = { authorization: "Bearer t" };
      const [status] = await answerOf(ask(server, "GET", "/", { headers }));
      assertEquals(status, nobody.includes(user) ? 401 : 200, Deno.inspect(user));
    }
  }
});

Deno.test("middleware that covers no route is named at start-up", async () => {
  using log = captureLog();
  const server = testServer().route("DELETE", "/admin/users/:id", () => Response.noContent());
  const stray = [["DELET", "/admin/*"], ["*", "/amdin/*"], ["*", "/admin"], ["GET", "*"]];
  const sound = [["DELETE", "*"], ["*", "/admin/*"], ["*", "/:area/users/7"], ["OPTIONS", "*"]];
  for (const [method, path] of [...stray, ...sound]) server.middleware(method, path, () => {});
  await server.listen().shutdown();
  assertEquals(
    log.lines.map((line) => /on "(.*)" covers no route/.exec(line)[1]),
    ["DELET /admin/*", "/amdin/*", "/admin", "GET *"],
  );
});

Deno.test("turnSignal aborts on a timeout, and not on a hang-up", async () => {
  using _log = captureLog();
  const started = Promise.withResolvers(), ended = Promise.withResolvers();
  const aborted = (signal) => new Promise((resolve) => signal.addEventListener("abort", resolve));
  const leaving = testServer().route("GET", "/", async (_ctx, req) => {
    started.resolve();
    await aborted(req.signal);
    ended.resolve(req.turnSignal.aborted);
    return Response.noContent();
  });
  await using listener = leaving.listen();
  {
    using client = await RawClient.connect(listener);
    await client.send(head("GET /"));
    await started.promise;
  }
  assertEquals(await ended.promise, false);

  const reasons = [];
  const wait = async (req) => (await aborted(req.turnSignal), reasons.push(req.turnSignal.reason));
  const slow = testServer({}, { turnTimeout: 10 })
    .route("GET", "/own", (_ctx, req) => wait(req))
    .route(Route.concurrent("GET", "/asked", (turn, req) => turn(() => wait(req))));
  for (const path of ["/own", "/asked"]) {
    assertEquals((await answerOf(ask(slow, "GET", path)))[0], 503);
  }
  assert(reasons.length === 2 && reasons.every(({ name }) => name === "TimeoutError"));
});

Deno.test("an earlier after can read the short body of a refusal, but no upload", async () => {
  const seen = [];
  const server = testServer()
    .middleware({ after: (_ctx, req) => void seen.push(req.body && req.json()) })
    .middleware(use.bearerAuth({ secret: "t" }))
    .route("POST", "/", () => Response.noContent());
  await using listener = server.listen();
  const type = "Content-Type: application/json";
  const texts = [
    head("POST /", type, "Content-Length: 3") + "[1]",
    head("POST /", type, "Content-Length: 3", "Expect: 100-continue"),
    head("POST /", type, "Content-Length: 20000"),
    head("POST /", type, "Transfer-Encoding: chunked"),
  ];
  for (const text of texts) assertEquals((await roundTrip(listener, text)).status, 401);
  const init = { body: "[2]", headers: { "content-type": "application/json" } };
  assertEquals((await answerOf(ask(server, "POST", "/", init)))[0], 401);
  assertEquals(seen, [[1], null, null, null, [2]]);
});
