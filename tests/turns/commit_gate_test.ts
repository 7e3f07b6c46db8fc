import { assert, assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { HttpError, Response, Route } from "../../mod.ts";
import { stopClock } from "../sql/clock.ts";
import { head, RawClient } from "../support/raw_client.ts";
import { answerOf, ask, captureLog, testServer, until } from "../support/serve.ts";

const METHODS = ["begin", "savepoint", "release", "rollbackTurn", "commit", "rollback"];
const NOT_SAVED = '{"detail":"the database is unavailable, and the turn was not saved"}';
const NOT_CONFIRMED = '{"detail":"the database did not confirm the commit"}';

/** A server whose `Transactions` records its calls. `once(method, fn)` replaces the next one. */
function recorded(options = {}) {
  const calls = [];
  const next = new Map();
  const transactions = Object.fromEntries(METHODS.map((name) => [name, () => {
    calls.push(name);
    const replacement = next.get(name);
    next.delete(name);
    return replacement ? replacement() : name === "release" ? [] : undefined;
  }]));
  const once = (name, fn) => next.set(name, fn);
  const fail = (name) => once(name, () => Promise.reject(new Error(`${name} broke`)));
  /** Holds the next call of a method until `proceed`. */
  const hold = (name) => {
    const reached = Promise.withResolvers(), freed = Promise.withResolvers();
    once(name, () => (reached.resolve(), freed.promise));
    return { reached: reached.promise, proceed: freed.resolve };
  };
  const server = testServer({}, { transactions, ...options })
    .route("GET", "/", () => Response.ok("read"))
    .route("GET", "/throw", () => Promise.reject(new Error("boom")))
    .route("GET", "/refuse", () => new HttpError(409, "no"));
  const count = (name) => calls.filter((call) => call === name).length;
  return { server, transactions, calls, once, fail, hold, count };
}

const passOfLoop = () => new Promise((resolve) => setImmediate(resolve));
const get = (server, path = "/") => answerOf(ask(server, "GET", path));

Deno.test("turns that are ready together get a savepoint each and share one commit", async () => {
  using _clock = stopClock(), _log = captureLog();
  const { server, calls } = recorded();
  const answers = await Promise.all(["/", "/throw", "/refuse", "/"].map((p) => get(server, p)));
  assertEquals(answers.map(([status]) => status), [200, 500, 409, 200]);
  assertEquals(
    calls.join(" "),
    "begin savepoint release savepoint rollbackTurn savepoint rollbackTurn savepoint release commit",
  );
});

Deno.test("a lone turn is committed after one pass of the event loop, with no timer", async () => {
  const { server, calls } = recorded();
  const done = server.turn(() => 1);
  await passOfLoop();
  await passOfLoop();
  assertEquals(calls, ["begin", "savepoint", "release", "commit"]);
  assertEquals(await done, 1);
});

Deno.test("requests that arrive on sockets during a commit share the next one", async () => {
  using _clock = stopClock();
  const { server, hold, count } = recorded();
  await using listener = server.listen();
  using stack = new DisposableStack();
  const clients = [];
  for (let i = 0; i < 20; i++) {
    const client = stack.use(await RawClient.connect(listener));
    await client.send(head("GET /"));
    await client.response();
    clients.push(client);
  }
  const commit = hold("commit");
  const first = server.turn(() => {});
  await commit.reached;
  for (const client of clients) await client.send(head("GET /"));
  const before = count("commit");
  commit.proceed();
  await first;
  for (const client of clients) assertEquals((await client.response()).body, "read");
  assertEquals(count("commit") - before, 1);
});

Deno.test("a batch takes at most 256 turns, and the event loop runs between batches", async () => {
  using _clock = stopClock();
  const { server, calls } = recorded();
  const turns = Array.from({ length: 600 }, () => server.turn(() => {}));
  setImmediate(() => calls.push("loop"));
  await Promise.all(turns);
  const batches = calls.join(" ").split("commit").slice(0, -1);
  assertEquals(batches.map((batch) => batch.match(/savepoint/g).length), [256, 256, 88]);
  assert(batches[1].startsWith(" loop"));
});

Deno.test("a batch that has lasted 20 ms takes no further turn", async () => {
  const { server, count } = recorded();
  using clock = stopClock();
  await Promise.all([19, 2, 19, 0, 2, 0].map((ms) => server.turn(() => clock.advance(ms))));
  assertEquals(count("commit"), 3);
});

Deno.test("every way to a turn waits for the commit, reads and errors too", async () => {
  using _clock = stopClock();
  const { server, hold, count } = recorded();
  const settled = [];
  server.route(Route.concurrent("GET", "/outside", async (turn) => {
    await turn(() => {});
    settled.push("turn of a concurrent route");
    return Response.noContent();
  }));
  await using listener = server.listen();
  using client = await RawClient.connect(listener);
  const commit = hold("commit");
  const release = hold("release");
  const all = Object.entries({
    turn: server.turn(() => {}),
    fetch: get(server),
    error: get(server, "/refuse"),
    concurrent: get(server, "/outside"),
    socket: client.send(head("GET /")).then(() => client.response()),
  }).map(([name, done]) => done.then(() => settled.push(name)));
  await release.reached;
  await passOfLoop();
  release.proceed([]);
  await commit.reached;
  await passOfLoop();
  assert(count("savepoint") >= 4);
  assertEquals(settled, []);
  commit.proceed();
  await Promise.all(all);
  assertEquals([settled.length, count("savepoint")], [6, 5]);
});

Deno.test("a failed commit is a 503 for the whole batch, and the server goes on", async () => {
  using _clock = stopClock(), log = captureLog();
  const { server, calls, once, fail } = recorded();
  let effects = 0;
  once("release", () => [() => effects++]);
  fail("commit");
  const [read, refused, error] = await Promise.all([
    ask(server, "GET", "/"),
    get(server, "/refuse"),
    assertRejects(() => server.turn(() => 1), HttpError),
  ]);
  assertEquals(read.headers.get("retry-after"), null);
  assertEquals([await answerOf(read), refused], [[503, NOT_CONFIRMED], [503, NOT_CONFIRMED]]);
  assertEquals([error.status, effects, calls.slice(-2)], [503, 0, ["commit", "rollback"]]);
  assertStringIncludes(log.text, "commit broke");
  assertEquals(await get(server), [200, "read"]);
});

for (const method of ["begin", "savepoint", "rollbackTurn"]) {
  Deno.test(`a failed ${method} is a 503 that says that the turn was not saved`, async () => {
    using log = captureLog();
    const { server, fail, count } = recorded();
    fail(method);
    fail("rollback");
    const response = await ask(server, "GET", "/refuse");
    assertEquals(response.headers.get("retry-after"), "1");
    assertEquals(await answerOf(response), [503, NOT_SAVED]);
    assertEquals(await get(server), [200, "read"]);
    assertEquals([count("rollback"), count("commit")], [1, 1]);
    assertStringIncludes(log.text, `${method} broke`);
  });
}

Deno.test("an outage logs its cause once, then a count every 10 s, then its end", async () => {
  using clock = stopClock(), log = captureLog();
  const { server, fail } = recorded();
  const failOnce = async (method) => {
    fail(method), fail("rollback");
    assertEquals((await get(server))[0], 503);
  };
  const newLines = () => log.lines.splice(0).map((line) => line.split("\n")[0].slice(8));
  for (let i = 0; i < 50; i++) await failOnce("begin");
  assertEquals(newLines(), [
    "a transaction failed, and its requests get 503: Error: begin broke",
    "a rollback failed: Error: rollback broke",
  ]);
  clock.advance(10_001);
  for (let i = 0; i < 3; i++) await failOnce("begin");
  await failOnce("commit");
  await get(server), await get(server);
  assertEquals(newLines(), [
    'transactions are failing; 50 more failed, the last with "begin broke"',
    "a transaction failed, and its requests get 503: Error: commit broke",
    'a transaction was committed again; 2 more failed, the last with "commit broke"',
  ]);

  for (let i = 0; i < 20; i++) await failOnce("commit"), await get(server);
  assertEquals(newLines(), []);
  clock.advance(60_001);
  await get(server);
  await failOnce("commit");
  assertEquals(newLines().slice(0, 2), [
    'a transaction was committed again; 20 more failed, the last with "commit broke"',
    "a transaction failed, and its requests get 503: Error: commit broke",
  ]);
});

Deno.test("a failed release fails its own turn alone", async () => {
  using _clock = stopClock(), log = captureLog();
  const { server, fail, count } = recorded();
  fail("release");
  const answers = await Promise.all([get(server), get(server)]);
  assertEquals(answers.map(([status]) => status), [500, 200]);
  assertEquals([count("rollbackTurn"), count("commit")], [1, 1]);
  assertStringIncludes(log.text, "GET / was rolled back");
});

Deno.test("effects run after the commit and before the answer, and may fail", async () => {
  using log = captureLog();
  const { server, calls, once } = recorded();
  const broken = () => {
    throw new Error("thrown");
  };
  once("release", () => [broken, () => Promise.reject("rejected"), () => calls.push("effect")]);
  await server.turn(() => {}).then(() => calls.push("answer"));
  assertEquals(calls.slice(-3), ["commit", "effect", "answer"]);
  await until(() => log.lines.length === 2);
  assertStringIncludes(log.lines[1], "afterCommit failed");
});

Deno.test("a turn that times out is rolled back once it returns", async () => {
  using _log = captureLog();
  const { server, calls } = recorded({ turnTimeout: 10 });
  const stuck = Promise.withResolvers();
  assertEquals((await assertRejects(() => server.turn(() => stuck.promise))).status, 503);
  assertEquals(calls, ["begin", "savepoint"]);
  stuck.resolve();
  await server.turn(() => {});
  assertEquals(calls[2], "rollbackTurn");
});

Deno.test("a turn that never returns holds its batch's answers for a bounded time", async () => {
  using _log = captureLog();
  const { server, calls } = recorded({ turnTimeout: 10, queueTimeout: 100 });
  const stuck = Promise.withResolvers();
  let neighbour;
  {
    using _clock = stopClock();
    neighbour = assertRejects(() => server.turn(() => {}), HttpError, "the turn was not saved");
    await new Promise((started) => server.turn(() => (started(), stuck.promise)).catch(() => {}));
  }
  await neighbour;
  stuck.resolve();
  await until(() => calls.includes("rollback"));
  assert(!calls.includes("commit"));
});

Deno.test("a commit that comes too late is a 503, and its effects still run", async () => {
  const { server, once, hold } = recorded({ turnTimeout: 100, queueTimeout: 200 });
  const effect = Promise.withResolvers();
  once("release", () => [effect.resolve]);
  const commit = hold("commit");
  assertEquals(await get(server), [503, NOT_CONFIRMED]);
  commit.proceed();
  await effect.promise;
});

Deno.test("a request that waits too long for begin never runs", async () => {
  const { server, calls, hold } = recorded({ queueTimeout: 10 });
  const begin = hold("begin");
  assertEquals((await get(server))[0], 503);
  begin.proceed();
  await until(() => calls.includes("commit"));
  assertEquals(calls, ["begin", "commit"]);
});

Deno.test("shutdown finishes the open batch", async () => {
  const { server, calls, hold } = recorded();
  const listener = server.listen();
  using client = await RawClient.connect(listener);
  const commit = hold("commit");
  await client.send(head("GET /"));
  await commit.reached;
  const job = server.turn(() => calls.push("job"));
  const finished = listener.shutdown().then(() => calls.push("finished"));
  await passOfLoop();
  commit.proceed();
  assertEquals((await client.response()).body, "read");
  client[Symbol.dispose]();
  await Promise.all([finished, job]);
  assertEquals(calls.slice(-4), ["job", "release", "commit", "finished"]);
});

Deno.test("two servers on one database do not interleave their batches", async () => {
  const { server, transactions, calls } = recorded();
  const other = testServer({}, { transactions });
  await Promise.all([server.turn(passOfLoop), other.turn(passOfLoop)]);
  assertEquals(calls.join(" "), "begin savepoint release commit begin savepoint release commit");
});

Deno.test("without transactions, a turn runs on the spot", async () => {
  let ran = false;
  const done = testServer().turn(() => ran = true);
  assert(ran);
  await done;
});
