import { assertEquals, assertRejects, assertStringIncludes, assertThrows } from "@std/assert";
import pg from "pg";
import { HttpError } from "../../mod.ts";
import { postgresTransactions } from "../../src/sql/mod.ts";
import { rowsOf } from "../support/postgres.ts";
import { captureLog, testServer, until } from "../support/serve.ts";
import { add, holdTurn, onOneCluster, quietly, replica } from "./postgres_support.ts";

onOneCluster("turns on PostgreSQL", {
  async "a turn that throws, or whose statement fails, spoils only itself"({ url, saved }) {
    await using r = replica(url);
    const heard = [];
    const announced = (name) => (db) => (db.afterCommit(() => heard.push(name)), add(name)(db));
    const outcomes = await r.batch(
      announced("a"),
      (db) => announced("b")(db).then(() => Promise.reject(new HttpError(409))),
      (db) => announced("c")(db).then(() => add("a")(db)),
      () => {},
      () => Promise.reject(new Error("before any statement")),
      announced("d"),
    );
    assertEquals(outcomes, ["ok", 409, "23505", "ok", "before any statement", "ok"]);
    assertEquals([await saved(), heard], [["a", "d"], ["a", "d"]]);
  },

  async "ready turns share one transaction"({ url }) {
    await using r = replica(url);
    const ids = new Set();
    const note = async ({ sql }) => ids.add((await sql`SELECT txid_current() AS id`)[0].id);
    assertEquals([await r.batch(note, note, note), ids.size], [["ok", "ok", "ok"], 1]);
  },

  async "a failure that the handler swallows, or never awaits, is a 500"({ url, saved, log }) {
    await using r = replica(url);
    const outcomes = await r.batch(
      add("a"),
      (db) => add("b")(db).then(() => quietly(add("a")(db))),
      (db) => void (add("c")(db), add("a")(db)),
      (db) => void add("d")(db),
    );
    assertEquals([outcomes, await saved()], [["ok", 500, 500, "ok"], ["a", "d"]]);
    assertStringIncludes(log.text, "Cannot keep a turn in which a statement failed");
  },

  async "a handler recovers with a savepoint of its own"({ url, saved }) {
    await using r = replica(url);
    await r.server.turn(async (db) => {
      await add("a")(db);
      await db.sql`SAVEPOINT mine`;
      await add("a")(db).catch(() => db.sql`ROLLBACK TO mine`);
      await add("b")(db);
    });
    assertEquals(await saved(), ["a", "b"]);
  },

  async "a deferred constraint stays deferred, and fails only its own turn"({ url, saved }) {
    await rowsOf(url, "CREATE TABLE tags (item text REFERENCES items (name) INITIALLY DEFERRED)");
    await using r = replica(url);
    const tag = (name) => ({ sql }) => sql`INSERT INTO tags VALUES (${name})`;
    const outcomes = await r.batch(
      add("a"),
      tag("x"),
      (db) => tag("b")(db).then(() => add("b")(db)),
    );
    assertEquals([outcomes, await saved()], [["ok", 500, "ok"], ["a", "b"]]);
  },

  async "a handler's own COMMIT is refused"({ url, saved }) {
    await using r = replica(url);
    const [, refusal] = await r.batch(add("a"), (db) => add("b")(db).then(() => db.sql`COMMIT`));
    assertStringIncludes(refusal, "Cannot run COMMIT in a turn");
    assertEquals(await saved(), ["a"]);
  },

  async "a COMMIT that answers ROLLBACK is a 503"({ url, saved, log }) {
    await using r = replica(url);
    r.pool.once("acquire", (client) => {
      const query = client.query.bind(client);
      client.query = async (text, values) => {
        if (text === "COMMIT") await quietly(query("SELECT 1 / 0"));
        return query(text, values);
      };
    });
    assertEquals([await r.outcome(add("a")), await r.outcome(add("b"))], [503, "ok"]);
    assertStringIncludes(log.text, "PostgreSQL answered ROLLBACK");
    assertEquals(await saved(), ["b"]);
  },

  async "values and the lock's name stay text"({ url, saved }) {
    const text = "é'); DROP TABLE items; -- \\ $1";
    await using r = replica(url, { lock: text });
    await r.server.turn(add(text));
    const { rowCount } = await r.server.turn((db) =>
      db.query("UPDATE items SET name = name || $1", ["!"])
    );
    assertEquals([rowCount, await saved()], [1, [`${text}!`]]);
  },

  async "a query outside a turn, or in the wrong form, is refused"({ url }) {
    await using r = replica(url);
    await r.server.turn(add("a"));
    await assertRejects(() => r.db.sql`SELECT 1`, Error, "Cannot query outside a turn");
    assertThrows(() => r.db.sql("SELECT 1"), TypeError, "Cannot call sql with parentheses");
    assertThrows(() => r.db.query("SELECT $1", 1), TypeError, "pass text and an array");
  },

  async "replicas lose no update, whatever the default isolation level"({ url, saved }) {
    const options = "-c default_transaction_isolation=serializable -c synchronous_commit=off";
    await using a = replica(url, {}, { options }), b = replica(url, {}, { options });
    await a.server.turn(add("0"));
    const increment = async ({ sql }) => {
      const [{ name }] = await sql`SELECT name FROM items`;
      await sql`UPDATE items SET name = ${Number(name) + 1}`;
    };
    await Promise.all([a, b].map(async ({ server }) => {
      for (let i = 0; i < 50; i++) await server.turn(increment);
    }));
    assertEquals(await saved(), ["100"]);
    const shown = await a.server.turn(({ sql }) => sql`SHOW synchronous_commit`);
    assertEquals(shown, [{ synchronous_commit: "on" }]);
  },

  async "a turn under another lock does not wait"({ url, saved }) {
    await using a = replica(url), b = replica(url, { lock: "other" });
    const held = await holdTurn(a);
    assertEquals([await b.outcome(add("b")), await saved()], ["ok", ["b"]]);
    assertEquals(await held.finish(), "ok");
  },

  async "a replica that hangs loses the lock and its writes"({ url, saved }) {
    await using hung = replica(url, { timeout: 500 }), other = replica(url);
    const held = await holdTurn(hung);
    assertEquals(await other.outcome(add("other")), "ok");
    assertEquals([await held.finish(), await saved()], [503, ["other"]]);
  },

  async "the wait for the lock, and a statement, are bounded"({ url, log }) {
    await using holder = replica(url), waiter = replica(url, { timeout: 300 });
    const held = await holdTurn(holder);
    assertEquals(await waiter.outcome(add("a")), 503);
    assertStringIncludes(log.text, "lock timeout");
    await held.finish();
    assertEquals(await waiter.outcome(({ sql }) => sql`SELECT pg_sleep(60)`), "57014");
  },

  async "a connection lost in a handler's query is a 503 for the batch"({ url, saved }) {
    await using r = replica(url);
    const cut = ({ sql }) => sql`SELECT pg_terminate_backend(pg_backend_pid())`;
    assertEquals(await r.batch(add("a"), cut, add("b")), [503, 503, "ok"]);
    assertEquals(await r.batch((db) => quietly(cut(db))), [503]);
    assertEquals(await saved(), ["b"]);
  },

  async "a server that is away gives 503s, and is found again"({ cluster, url, saved }) {
    await using r = replica(url);
    await r.server.turn(add("a"));
    await cluster.stop("SIGQUIT");
    await until(() => r.pool.totalCount === 0);
    assertEquals([await r.outcome(add("b")), await r.outcome(add("c"))], [503, 503]);
    await cluster.start();
    assertEquals([await r.outcome(add("d")), await saved()], ["ok", ["a", "d"]]);
  },
});

Deno.test("a database that falls silent gives a 503, and its connection is closed", async () => {
  using log = captureLog();
  const released = [];
  const client = { query: () => new Promise(() => {}), release: (bad) => released.push(bad) };
  const late = Promise.withResolvers();
  await Promise.all([Promise.resolve(client), late.promise].map((connecting) => {
    const db = postgresTransactions({ connect: () => connecting }, { lock: "test", timeout: 1 });
    const server = testServer({}, { transactions: db });
    return assertRejects(() => server.turn(() => {}), HttpError, "the turn was not saved");
  }));
  assertStringIncludes(log.text, "Cannot reach PostgreSQL: no answer within");
  late.resolve(client);
  await until(() => released.length === 2);
  assertEquals(released, [true, false]);
});

Deno.test("what is not a pool, or names no lock, is refused", () => {
  const refused = (pool, options, text) =>
    assertThrows(() => postgresTransactions(pool, options), Error, text);
  refused(new pg.Client(), { lock: "a" }, "pass a pool");
  refused("postgres://localhost", { lock: "a" }, "pass a pool");
  refused(new pg.Pool(), undefined, "name the lock");
  refused(new pg.Pool(), { lock: "a", batchLimit: 65 }, "a whole number from 1 to 64");
  refused(new pg.Pool(), { lock: "" }, "name the lock");
  refused(new pg.Pool(), { lock: "a", timeOut: 1 }, 'did you mean "timeout"?');
  refused(new pg.Pool(), { lock: "a", timeout: 0 }, "timeout must be a number of at least 1");
});
