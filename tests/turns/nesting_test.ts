import { assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { DatabaseSync } from "node:sqlite";
import { Response, Route } from "../../mod.ts";
import { sqliteTransactions } from "../../src/sql/mod.ts";
import { answerOf, ask, captureLog, testServer, until } from "../support/serve.ts";

const REFUSAL = "GET /outer has the turn and awaits this one";

/** Outlasts the wait after which a call is examined: timers fire in the order of their times. */
const linger = () => new Promise((resolve) => setTimeout(resolve, 40));

const nest = async (depth, call) => await (depth === 0 ? call() : nest(depth - 1, call));

const WAYS = {
  "awaited": async (call) => void await call(),
  "returned": (call) => call(),
  "awaited after other work": async (call) => (await linger(), await call()),
  "awaited 30 calls down": (call) => nest(30, call),
  "awaited with others": (call) => Promise.all([Promise.resolve(), call()]),
  "chained": (call) => call().then(() => {}).finally(() => {}),
};

for (const transactional of [false, true]) {
  Deno.test(`a turn that waits for a turn fails, ${transactional ? "with" : "without"} transactions`, async () => {
    using db = new DatabaseSync(":memory:");
    const options = transactional ? { transactions: sqliteTransactions(db) } : {};
    let way;
    const server = testServer([], options).route("GET", "/outer", async () => {
      server.turn((ctx) => ctx.push("before"));
      await way(() => server.turn((ctx) => ctx.push("nested")));
      return Response.noContent();
    });
    for (const name in WAYS) {
      using log = captureLog();
      way = WAYS[name];
      assertEquals((await answerOf(ask(server, "GET", "/outer")))[0], 500, name);
      assertStringIncludes(log.text, REFUSAL);
      assertStringIncludes(log.text, "use the ctx that you were given");
      assertEquals(await server.turn((ctx) => ctx.splice(0)), ["before"]);
    }
  });
}

Deno.test("server.fetch, middleware and a concurrent route's turn are refused alike", async () => {
  using log = captureLog();
  const limit = Error.stackTraceLimit;
  const server = testServer()
    .route("GET", "/inner", () => Response.noContent())
    .route("GET", "/outer", () => ask(server, "GET", "/inner"))
    .middleware("/guarded", () => server.turn(() => {}))
    .route(Route.concurrent("GET", "/twice", (turn) => turn(() => turn(() => Response.ok()))));
  for (const path of ["/outer", "/guarded", "/twice"]) {
    assertEquals((await answerOf(ask(server, "GET", path)))[0], 500);
    assertStringIncludes(log.lines.at(-1), `GET ${path} has the turn and awaits this one`);
  }
  await assertRejects(() => server.turn(() => server.turn(() => {})), TypeError, "wait for itself");
  assertEquals(Error.stackTraceLimit, limit);
});

Deno.test("a refused call leaves those behind it in the queue", async () => {
  const server = testServer([]);
  await server.turn(async () => {
    const nested = server.turn((ctx) => ctx.push("nested"));
    server.turn((ctx) => ctx.push("behind"));
    await nested.catch(() => {});
  });
  assertEquals(await server.turn((ctx) => ctx), ["behind"]);
});

Deno.test("a call that the turn does not wait for is never refused", async () => {
  using log = captureLog();
  const server = testServer([]);
  const note = (name) => server.turn((ctx) => ctx.push(name));
  await server.turn(async () => {
    note("bare");
    note("caught").catch(() => {});
    (async () => await note("in the background"))();
    await new Promise((resolve) => setTimeout(async () => (resolve(), await note("timer"))));
    await linger();
  });
  assertEquals(await server.turn((ctx) => ctx), ["bare", "caught", "in the background", "timer"]);
  assertEquals(log.lines, []);
});

Deno.test("a turn may await a turn of another server that is busy", async () => {
  const first = testServer(), second = testServer({ n: 7 });
  second.turn(() => linger().then(linger));
  const result = await first.turn(async () => {
    first.turn(() => {});
    await linger();
    return await second.turn((ctx) => ctx.n);
  });
  assertEquals(result, 7);
});

for (const limit of ["turnTimeout", "queueTimeout"]) {
  for (const call of ["turn", "fetch"]) {
    Deno.test(`a wait for server.${call} behind a callback is explained, with a short ${limit}`, async () => {
      using log = captureLog();
      const server = testServer({}, { turnTimeout: 200, queueTimeout: 200, [limit]: 20 })
        .route("GET", "/inner", () => Response.noContent())
        .route("GET", "/outer", () => {
          const inner = call === "fetch" ? ask(server, "GET", "/inner") : server.turn(() => {});
          return new Promise((resolve) => inner.then((v) => resolve(v), (error) => resolve(error)));
        });
      assertEquals((await answerOf(ask(server, "GET", "/outer")))[0], 503);
      assertStringIncludes(log.text, "GET /outer is keeping a call of turn() or server.fetch()");
      assertStringIncludes(log.text, "use the ctx that you were given");
      await until(async () => (await answerOf(ask(server, "GET", "/inner")))[0] === 204);
    });
  }
}
