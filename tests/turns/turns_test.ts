import { assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { HttpError, Json, Response } from "../../mod.ts";
import { head, RawClient, roundTrip } from "../support/raw_client.ts";
import { answerOf, ask, captureLog, testServer, until } from "../support/serve.ts";

const pause = () => new Promise((resolve) => setTimeout(resolve, 0));

Deno.test("50 clients making 500 read-await-write increments leave exactly 500", async () => {
  const context = { count: 0 };
  await using listener = testServer(context).route("POST", "/increment", async (ctx) => {
    const read = ctx.count;
    await pause();
    return Response.ok(Json(ctx.count = read + 1));
  }).listen();
  const answers = [];
  await Promise.all(Array.from({ length: 50 }, async () => {
    using client = await RawClient.connect(listener);
    for (let i = 0; i < 10; i++) {
      await client.send(head("POST /increment"));
      answers.push(Number((await client.response()).body));
    }
  }));
  assertEquals(context.count, 500);
  assertEquals(answers.sort((a, b) => a - b), Array.from({ length: 500 }, (_, i) => i + 1));
});

Deno.test("sockets, server.fetch and server.turn share one queue", async () => {
  const increment = async (ctx) => {
    const read = ctx.count;
    await pause();
    ctx.count = read + 1;
    return Response.noContent();
  };
  const server = testServer({ count: 0 }).route("POST", "/", increment);
  await using listener = server.listen();
  await Promise.all(
    Array.from({ length: 20 }).flatMap(() => [
      roundTrip(listener, head("POST /")),
      ask(server, "POST", "/"),
      server.turn(increment),
    ]),
  );
  assertEquals(await server.turn((ctx) => ctx.count), 60);
});

Deno.test("turns run in order of arrival, sync and async alike", async () => {
  const server = testServer([]);
  await Promise.all(Array.from({ length: 30 }, (_, i) => {
    return server.turn((ctx) => i % 3 === 0 ? pause().then(() => ctx.push(i)) : ctx.push(i));
  }));
  assertEquals(await server.turn((ctx) => ctx), Array.from({ length: 30 }, (_, i) => i));
});

Deno.test("middleware and handler are one turn", async () => {
  const log = [];
  const note = (name) => async (_ctx, req) => {
    await pause();
    log.push(`${name} ${req.query.get("n")}`);
  };
  const server = testServer()
    .middleware({ before: note("before"), after: note("after") })
    .route("GET", "/", (ctx, req) => note("handler")(ctx, req).then(() => Response.noContent()));
  await Promise.all([ask(server, "GET", "/?n=1"), ask(server, "GET", "/?n=2")]);
  assertEquals(log, ["before 1", "handler 1", "after 1", "before 2", "handler 2", "after 2"]);
});

Deno.test("an idle, a half-sent and a deaf client hold no turn", async () => {
  const big = Response.ok(new Uint8Array(16 * 1024 * 1024));
  const served = Promise.withResolvers();
  await using listener = testServer()
    .route("GET", "/big", () => (served.resolve(), big))
    .route("*", "/", () => Response.ok("here"))
    .listen();
  using _idle = await RawClient.connect(listener);
  using halfHead = await RawClient.connect(listener);
  using halfBody = await RawClient.connect(listener);
  using deaf = await RawClient.connect(listener);
  await halfHead.send("GET / HT");
  await halfBody.send(head("POST /", "Content-Length: 10") + "abc");
  await deaf.send(head("GET /big"));
  await served.promise;
  assertEquals((await roundTrip(listener, head("GET /"))).body, "here");
});

Deno.test("server.turn gives its function's result or error, and the queue goes on", async () => {
  using log = captureLog();
  const server = testServer({ n: 1 });
  const fail = () => {
    throw new RangeError("no");
  };
  await assertRejects(() => server.turn(fail), RangeError, "no");
  await assertRejects(() => server.turn(() => pause().then(fail)), RangeError, "no");
  await assertRejects(() => server.turn(5), TypeError, "pass a function");
  assertEquals(await server.turn((ctx) => Promise.resolve(ctx.n)), 1);
  assertEquals(await server.turn(fail).catch(() => "caught"), "caught");
  await pause();
  assertEquals(log.lines, []);
});

Deno.test("a failed turn that nothing awaits is logged, and is no unhandled rejection", async () => {
  using log = captureLog();
  testServer().turn(() => {
    throw new Error("the sweep broke");
  });
  await until(() => log.lines.length > 0);
  assertStringIncludes(log.text, "server.turn failed in a turn that nothing awaits");
  assertStringIncludes(log.text, "the sweep broke");
});

Deno.test("a turn asked for inside a turn runs after it", async () => {
  const server = testServer([]).route("POST", "/", (ctx) => {
    server.turn((ctx) => ctx.push("later"));
    ctx.push("handler");
    return Response.noContent();
  });
  await ask(server, "POST", "/");
  assertEquals(await server.turn((ctx) => ctx), ["handler", "later"]);
});

Deno.test("a long queue of synchronous turns does not grow the stack", async () => {
  const server = testServer({ count: 0 });
  server.turn(pause);
  for (let i = 0; i < 30_000; i++) server.turn((ctx) => ctx.count++);
  assertEquals(await server.turn((ctx) => ctx.count), 30_000);
});

Deno.test("a turn past turnTimeout gets 503 and an abort, but is not taken away", async () => {
  using log = captureLog();
  const release = Promise.withResolvers();
  const order = [];
  let signal;
  const server = testServer({}, { turnTimeout: 20 })
    .route("GET", "/slow/:id", async (_ctx, req) => {
      signal = req.signal;
      await release.promise;
      order.push("slow");
      return Response.ok("too late");
    });
  await using listener = server.listen();
  const answer = await roundTrip(listener, head("GET /slow/7"));
  assertEquals([answer.status, answer.body], [503, '{"detail":"the turn took longer than 20 ms"}']);
  assertEquals(answer.headers.get("retry-after"), null);
  assertEquals(signal.reason.name, "TimeoutError");
  assertStringIncludes(log.text, "GET /slow/7 (route GET /slow/:id) has held its turn");
  const next = server.turn(() => order.push("next"));
  await pause();
  release.resolve();
  await next;
  assertEquals(order, ["slow", "next"]);
});

Deno.test("a handler does not start once its middleware has timed out", async () => {
  using log = captureLog();
  const release = Promise.withResolvers();
  const server = testServer({ ran: false }, { turnTimeout: 10 })
    .middleware(() => release.promise)
    .route("POST", "/", (ctx) => (ctx.ran = true, Response.noContent()));
  assertEquals((await answerOf(ask(server, "POST", "/")))[0], 503);
  release.resolve();
  assertEquals(await server.turn((ctx) => ctx.ran), false);
  assertEquals(log.lines.length, 1);
});

Deno.test("a request past queueTimeout gets 503 with Retry-After, and never runs", async () => {
  const release = Promise.withResolvers();
  const context = { ran: false };
  const server = testServer(context, { queueTimeout: 20 })
    .route("POST", "/", (ctx) => (ctx.ran = true, Response.noContent()));
  await using listener = server.listen();
  const holder = server.turn(() => release.promise);
  const { status, headers } = await roundTrip(listener, head("POST /"));
  assertEquals([status, headers.get("retry-after")], [503, "1"]);
  release.resolve();
  await holder;
  assertEquals(await server.turn((ctx) => ctx.ran), false);
});

Deno.test("queueTimeout also holds behind a turn that blocks the event loop", async () => {
  const server = testServer({}, { queueTimeout: 10 });
  const blocker = server.turn(async () => {
    await null;
    for (const end = performance.now() + 30; performance.now() < end;);
  });
  await assertRejects(() => server.turn(() => "ran"), HttpError, "no turn came free within 10 ms");
  await blocker;
});
