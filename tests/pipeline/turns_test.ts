import { assert, assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { DatabaseSync } from "node:sqlite";
import { EventChannel, Group, HttpError, Json, Response, Route } from "../../mod.ts";
import { bearerAuth } from "../../src/middleware/mod.ts";
import { sqliteTransactions } from "../../src/sql/mod.ts";
import { stopClock } from "../sql/clock.ts";
import { head, RawClient, roundTrip } from "../support/raw_client.ts";
import { answerOf, ask, captureLog, testServer } from "../support/serve.ts";

/** A server on a database of notes. */
function withNotes(extra = {}, options = {}) {
  const db = new DatabaseSync(":memory:");
  db.exec("CREATE TABLE notes (text TEXT)");
  const transactions = sqliteTransactions(db);
  const add = (text) => void db.prepare("INSERT INTO notes VALUES (?)").run(text);
  const server = testServer({ add, ...extra }, { transactions, ...options });
  const notes = () => db.prepare("SELECT text FROM notes").all().map(({ text }) => text);
  return { server, transactions, notes, [Symbol.dispose]: () => db.close() };
}

Deno.test("a response that is held for its commit is safe from later turns", async () => {
  using _clock = stopClock(), app = withNotes();
  const shared = new Response();
  app.server.route("GET", "/:name", (_ctx, req) => shared.body(req.params.name));
  const answers = await Promise.all(["/a", "/b"].map((p) => answerOf(ask(app.server, "GET", p))));
  assertEquals(answers, [[200, "a"], [200, "b"]]);
});

Deno.test("a concurrent handler starts once the lane has let go of its befores' turn", async () => {
  const server = testServer([])
    .middleware((ctx) => void ctx.push("before"))
    .route(Route.concurrent("GET", "/", (turn) => {
      let onTheSpot = false;
      turn(() => onTheSpot = true);
      return Response.ok(Json(onTheSpot));
    }));
  assertEquals(await answerOf(ask(server, "GET", "/")), [200, "true"]);
});

Deno.test("a listener hears just the later turns of its batch, and none that is undone", async () => {
  using _clock = stopClock(), app = withNotes({ count: 0, changes: new EventChannel() });
  const { server } = app;
  server.route("GET", "/", (ctx) => Response.events(ctx.changes, { first: Json(ctx.count) }));
  const increment = () => server.turn((ctx) => ctx.changes.send(Json(++ctx.count)));
  const undone = () => server.turn((ctx) => (ctx.changes.send("undone"), new HttpError(409)));
  const close = () => server.turn((ctx) => ctx.changes.close());
  const [, response] = await Promise.all([
    increment(),
    ask(server, "GET", "/"),
    undone(),
    increment(),
    close(),
  ]);
  assertEquals(await response.text(), "data: 1\n\ndata: 2\n\n");
});

Deno.test("what is left running by an undone turn sends nothing", async () => {
  using log = captureLog(), app = withNotes({ changes: new EventChannel() });
  const { server } = app, later = Promise.withResolvers();
  server.route("GET", "/", (ctx) => Response.events(ctx.changes));
  const response = await ask(server, "GET", "/");
  let branch;
  await assertRejects(() =>
    server.turn((ctx) => {
      branch = later.promise.then(() => ctx.changes.send("sold"));
      return Promise.all([branch, Promise.reject(new HttpError(409))]);
    })
  );
  later.resolve();
  await branch;
  await server.turn((ctx) => ctx.changes.close());
  assertEquals(await response.text(), "");
  assertStringIncludes(log.text, "was undone, so what it sends is dropped");
});

Deno.test("keepWrites keeps the count of a wrong password", async () => {
  using app = withNotes();
  const refuse = (ctx, text) => (ctx.add(text), new HttpError(401, "no", { keepWrites: true }));
  app.server
    .middleware("/a", bearerAuth({ verify: (ctx) => refuse(ctx, "verify") }))
    .route("GET", "/a", () => Response.noContent())
    .route("GET", "/b", (ctx) => Promise.reject(refuse(ctx, "thrown")))
    .route("GET", "/c", (ctx) => (ctx.add("undone"), new HttpError(401)));
  for (const path of ["/a", "/b", "/c"]) {
    const headers = { authorization: "Bearer t" };
    assertEquals((await answerOf(ask(app.server, "GET", path, { headers })))[0], 401);
  }
  await assertRejects(() => app.server.turn((ctx) => Promise.reject(refuse(ctx, "asked"))));
  assertEquals(app.notes(), ["verify", "thrown", "asked"]);
});

Deno.test("an after that sees a refusal at the head is undone, as in the handler's turn", async () => {
  using app = withNotes();
  app.server.middleware({ after: (ctx, _req, res) => ctx.add(String(res.statusCode)) })
    .middleware("/closed", bearerAuth({ secret: "t" }))
    .route("GET", "/:page", () => Response.noContent());
  for (const path of ["/closed", "/open", "/a/b"]) await answerOf(ask(app.server, "GET", path));
  assertEquals(app.notes(), ["204"]);
});

Deno.test("a mounted server with transactions keeps its context, turns and rollback", async () => {
  using shop = withNotes({ name: "shop" });
  const order = [], stuck = Promise.withResolvers();
  const step = { before: (ctx) => void order.push(ctx.name), after: (ctx) => order.push(ctx.name) };
  shop.server.middleware(step)
    .route("POST", "/:text", (ctx, req) => {
      ctx.add(req.params.text);
      return req.params.text === "bad" ? new HttpError(409) : Response.ok(ctx.name);
    })
    .route(Route.concurrent("GET", "/", async (turn) => Response.ok(await turn((c) => c.name))));
  const front = testServer({ name: "front" })
    .mount("/a", new Group().mount("/b", shop.server))
    .middleware("POST", "*", step);
  assertEquals(await answerOf(ask(front, "POST", "/a/b/good")), [200, "shop"]);
  assertEquals(order, ["front", "shop", "shop", "front"]);
  assertEquals((await answerOf(ask(front, "POST", "/a/b/bad")))[0], 409);
  assertEquals(shop.notes(), ["good"]);
  front.turn(() => stuck.promise);
  assertEquals(await answerOf(ask(front, "GET", "/a/b")), [200, "shop"]);
  stuck.resolve();
});

Deno.test("a mounted server without transactions is a group, with a warning for its context", async () => {
  using log = captureLog();
  const context = { name: "front" };
  const named = (own) => testServer(own).route("GET", "/", (ctx) => Response.ok(ctx.name));
  const front = testServer(context).mount("/same", named(context));
  assertEquals(log.lines, []);
  front.mount("/other", named({ name: "shop" }));
  assertEquals(log.lines.length, 1);
  assertStringIncludes(log.text, `mounted at "/other" runs on its host's context`);
  assertEquals(await answerOf(ask(front, "GET", "/other")), [200, "front"]);
});

Deno.test("a mounted fetch knows the client's address", async () => {
  const other = testServer().route("GET", "/", (_c, req) => Response.ok(req.remoteAddr.hostname));
  await using listener = testServer()
    .mount("/a", other.fetch)
    .mount("/b", (request) => other.fetch(request))
    .listen();
  for (const path of ["/a", "/b"]) {
    assertEquals((await roundTrip(listener, head(`GET ${path}`))).body, "127.0.0.1");
  }
});

Deno.test("a ring of turns through two servers is refused", async () => {
  using first = withNotes(), second = withNotes();
  const ring = () => first.server.turn(() => second.server.turn(() => first.server.turn(() => {})));
  await assertRejects(ring, TypeError, "each would wait for ever");
});

Deno.test("no 503 invites a repeat once a concurrent handler has begun", async () => {
  using _log = captureLog();
  const stuck = Promise.withResolvers();
  const block = () => void server.turn(() => stuck.promise);
  const server = testServer({}, { queueTimeout: 10 })
    .middleware("/after", { after() {} })
    .route("POST", "/waiting", () => Response.noContent())
    .route(Route.concurrent("POST", "/after", () => (block(), Response.noContent())))
    .route(Route.concurrent("POST", "/turn", (turn) => turn(() => Response.noContent())));
  const found = [];
  for (const path of ["/after", "/turn", "/waiting"]) {
    const response = await ask(server, "POST", path);
    found.push([response.status, response.headers.get("retry-after")]);
  }
  assertEquals(found, [[503, null], [503, null], [503, "1"]]);
  stuck.resolve();
});

Deno.test("a shutdown waits for a concurrent handler whose client has left", async () => {
  const charged = Promise.withResolvers(), left = Promise.withResolvers();
  const paid = Promise.withResolvers(), order = [];
  const server = testServer().route(Route.concurrent("POST", "/", async (turn, req) => {
    req.signal.addEventListener("abort", left.resolve);
    charged.resolve();
    await paid.promise;
    await turn(() => order.push("recorded"));
    return Response.noContent();
  }));
  const listener = server.listen();
  {
    using client = await RawClient.connect(listener);
    await client.send(head("POST /"));
    await charged.promise;
  }
  await left.promise;
  const done = listener.shutdown().then(() => order.push("shut down"));
  // A shutdown that began later and has nothing to wait for is over.
  await testServer().listen().shutdown();
  paid.resolve();
  await done;
  assertEquals(order, ["recorded", "shut down"]);
});

Deno.test("but no longer than shutdownTimeout", async () => {
  const started = Promise.withResolvers();
  const listener = testServer({}, { shutdownTimeout: 20 })
    .route(Route.concurrent("GET", "/", () => (started.resolve(), new Promise(() => {}))))
    .listen();
  using client = await RawClient.connect(listener);
  await client.send(head("GET /"));
  await started.promise;
  await listener.shutdown();
  assert(!(await client.rest()).includes("\r\n\r\n"));
});

Deno.test("a mounted server that has its host's context shares the host's turns", async () => {
  using log = captureLog(), app = withNotes();
  const context = { count: 0 };
  const increment = async (ctx) => {
    const count = await ctx.count;
    await new Promise(setImmediate);
    return Response.ok(Json(ctx.count = count + 1));
  };
  const shop = testServer(context, { transactions: app.transactions }).route("GET", "/", increment);
  const front = testServer(context).route("GET", "/", increment).mount("/shop", shop);
  await Promise.all(["/shop", "/"].map((path) => answerOf(ask(front, "GET", path))));
  assertEquals(context.count, 2);
  assertStringIncludes(log.text, "give its transactions to the host");
});

Deno.test("a server keeps its context inside another that keeps its own", async () => {
  using front = withNotes(), middle = withNotes({ name: "middle" });
  const inner = testServer({ name: "inner" }, { transactions: front.transactions })
    .route("GET", "/", (ctx) => Response.ok(ctx.name));
  front.server.mount("/a", middle.server.mount("/b", inner));
  assertEquals(await answerOf(ask(front.server, "GET", "/a/b")), [200, "inner"]);
});

Deno.test("the late failure of a turn that timed out does not undo the host's after", async () => {
  using _log = captureLog(), front = withNotes(), shop = withNotes({}, { turnTimeout: 10 });
  const inAfter = Promise.withResolvers();
  shop.server.route("GET", "/", () => inAfter.promise.then(() => new HttpError(409)));
  front.server.mount("/shop", shop.server).middleware({
    async after(ctx, _req, res) {
      ctx.add(String(res.statusCode));
      inAfter.resolve();
      await new Promise(setImmediate);
    },
  });
  assertEquals((await answerOf(ask(front.server, "GET", "/shop")))[0], 503);
  assertEquals(front.notes(), ["503"]);
});
