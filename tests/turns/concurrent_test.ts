import { assertEquals, assertStringIncludes } from "@std/assert";
import { HttpError, Json, RequestKey, Response, Route } from "../../mod.ts";
import { head, RawClient } from "../support/raw_client.ts";
import { answerOf, ask, captureLog, testServer, until } from "../support/serve.ts";

Deno.test("a concurrent route holds the context only during its short turns", async () => {
  const copied = Promise.withResolvers(), rendered = Promise.withResolvers();
  const server = testServer({ rows: [1] })
    .route(Route.concurrent("POST", "/report", async (turn) => {
      const rows = await turn((ctx) => [...ctx.rows]);
      copied.resolve();
      await rendered.promise;
      return Response.ok(Json([rows, await turn((ctx) => ctx.rows.length)]));
    }))
    .route("POST", "/rows", (ctx) => Response.ok(Json(ctx.rows.push(2))));
  const report = ask(server, "POST", "/report");
  await copied.promise;
  assertEquals(await answerOf(ask(server, "POST", "/rows")), [200, "2"]);
  rendered.resolve();
  assertEquals(await answerOf(report), [200, "[[1],2]"]);
});

Deno.test("a concurrent route without middleware answers while a turn is held", async () => {
  const release = Promise.withResolvers();
  const server = testServer().route(Route.concurrent("GET", "/health", () => Response.ok("up")));
  const holder = server.turn(() => release.promise);
  assertEquals(await answerOf(ask(server, "GET", "/health")), [200, "up"]);
  release.resolve();
  await holder;
});

Deno.test("a concurrent route's middleware runs in turns, before and after it", async () => {
  const USER = new RequestKey("user");
  const release = Promise.withResolvers();
  const order = [];
  const server = testServer({ user: "ada" })
    .middleware({
      before(ctx, req) {
        order.push("before");
        return req.query.has("key") ? req.set(USER, ctx.user) : new HttpError(401);
      },
      after: (ctx, _req, res) => (order.push("after"), res.header("X-User", ctx.user)),
    })
    .route(Route.concurrent("GET", "/", (_turn, req) => {
      order.push("handler");
      return Response.ok(req.require(USER));
    }));
  server.turn(() => release.promise.then(() => order.push("holder")));
  const pending = ask(server, "GET", "/?key");
  release.resolve();
  assertEquals((await pending).headers.get("x-user"), "ada");
  assertEquals(await answerOf(pending), [200, "ada"]);
  assertEquals((await answerOf(ask(server, "GET", "/")))[0], 401);
  assertEquals(order, ["holder", "before", "handler", "after", "before", "after"]);
});

Deno.test("an HttpError thrown in a short turn answers the request", async () => {
  const server = testServer().route(Route.concurrent("GET", "/", (turn) =>
    turn(() => {
      throw new HttpError(409, "taken");
    })));
  assertEquals(await answerOf(ask(server, "GET", "/")), [409, '{"detail":"taken"}']);
});

Deno.test("a short turn that times out gets its 503 at once, also with an after hook", async () => {
  using log = captureLog();
  const release = Promise.withResolvers();
  let signal;
  const server = testServer({}, { turnTimeout: 10, queueTimeout: Infinity })
    .middleware({ after() {} })
    .route(Route.concurrent("GET", "/", (turn, req) => {
      signal = req.signal;
      return turn(() => release.promise);
    }));
  assertEquals((await answerOf(ask(server, "GET", "/")))[0], 503);
  assertEquals(signal.aborted, true);
  assertStringIncludes(log.text, "GET / has held its turn");
  release.resolve();
  await server.turn(() => {});
});

Deno.test("a concurrent route may await server.fetch", async () => {
  const server = testServer()
    .route("GET", "/inner", () => Response.ok("inner"))
    .route(Route.concurrent("GET", "/outer", () => ask(server, "GET", "/inner")));
  assertEquals(await answerOf(ask(server, "GET", "/outer")), [200, "inner"]);
});

Deno.test("a streamed upload holds no turn while it arrives", async () => {
  const context = { bytes: 0 };
  const server = testServer(context).route("PUT", "/", { stream: true }, async (turn, req) => {
    for await (const piece of req.stream) await turn((ctx) => ctx.bytes += piece.length);
    return Response.noContent();
  });
  await using listener = server.listen();
  using client = await RawClient.connect(listener);
  await client.send(head("PUT /", "Content-Length: 6") + "abc");
  await until(() => server.turn((ctx) => ctx.bytes === 3));
  await client.send("def");
  assertEquals([(await client.response()).status, context.bytes], [204, 6]);
});

Deno.test("middleware cannot wait for an upload, and a streamed body is not read whole", async () => {
  using log = captureLog();
  const server = testServer()
    .middleware("/early", (_ctx, req) => void req.stream)
    .route("PUT", "/:when", { stream: true }, (_turn, req) => Response.ok(req.text()));
  assertEquals((await answerOf(ask(server, "PUT", "/early", { body: "x" })))[0], 500);
  assertEquals((await answerOf(ask(server, "PUT", "/whole", { body: "x" })))[0], 500);
  assertStringIncludes(log.lines[0], "the client would hold the turn");
  assertStringIncludes(log.lines[1], "use req.stream");
});
