// Whose statement it is, and the statements that do not work in a transaction.
import { assertEquals, assertRejects, assertStringIncludes, assertThrows } from "@std/assert";
import { AsyncResource } from "node:async_hooks";
import { HttpError, Response, Route } from "../../mod.ts";
import { sqliteTransactions } from "../../src/sql/mod.ts";
import { answerOf, ask, testServer } from "../support/serve.ts";
import { fail, setUp, swallow } from "./sqlite_support.ts";

const INSERT = "INSERT INTO items VALUES (?)";
const WRITES = {
  run: (t) => t.add("x"),
  exec: (t) => t.db.exec("SELECT 1; INSERT INTO items VALUES ('x')"),
  get: (t) => t.db.prepare(`${INSERT} RETURNING name`).get("x"),
  all: (t) => t.db.prepare(`WITH x AS (SELECT 1) ${INSERT}`).all("x"),
  iterate: (t) => [...t.db.prepare(`${INSERT} RETURNING name`).iterate("x")],
  "a statement that was prepared first": (t) => t.early.run("x"),
  "a tag store": (t) => t.store.run`INSERT INTO items VALUES (${"x"})`,
  "a function in a SELECT": (t) => {
    let error;
    t.db.function("write", () => (error = swallow(() => t.add("x")), 1));
    t.db.prepare("SELECT write()").get();
    if (error) throw error;
  },
};

/** Runs a turn that ends as `end` does, and gives a function that runs code as its leftover work. */
async function leftoverOf(t, end) {
  let later;
  await t.server.turn(() => (later = AsyncResource.bind((work) => work()), end())).catch(() => {});
  return later;
}

/** Starts a turn that writes "held" and waits. `finish(end)` lets it end as `end` does. */
async function holdTurn(t) {
  const started = Promise.withResolvers(), finished = Promise.withResolvers();
  const ended = t.server.turn(async () => {
    t.add("held");
    started.resolve();
    (await finished.promise)();
  }).catch(() => {});
  await started.promise;
  return { finish: (end = () => {}) => (finished.resolve(end), ended) };
}

Deno.test("when one branch of Promise.all fails, the write of a slower one throws", async () => {
  using t = setUp();
  const answered = Promise.withResolvers();
  let slow;
  const statuses = await t.batch(() =>
    Promise.all([
      Promise.reject(new HttpError(409)),
      slow = answered.promise.then(() => t.add("late")),
    ])
  );
  answered.resolve();
  await assertRejects(() => slow, Error, "POST /next started this work, and its turn was undone");
  assertEquals([statuses, t.saved()], [[409], []]);
});

for (const [kind, write] of Object.entries(WRITES)) {
  Deno.test(`${kind} writes only in its own turn, or while none is running`, async () => {
    using t = setUp();
    const undone = await leftoverOf(t, fail), kept = await leftoverOf(t, () => {});
    assertThrows(() => undone(() => write(t)), Error, "its turn was undone");
    const held = await holdTurn(t);
    assertThrows(() => undone(() => write(t)), Error, "its turn was undone");
    assertThrows(() => kept(() => write(t)), Error, "its turn has ended");
    assertThrows(() => write(t), Error, "Cannot write to SQLite outside a turn");
    await held.finish(() => t.add("still writable"));
    assertEquals(t.saved(), ["held", "still writable"]);
    kept(() => write(t));
    assertEquals(t.saved(), ["held", "still writable", "x"]);
  });
}

Deno.test("reads go on beside a turn and after one, and so do writes to another database", async () => {
  using t = setUp(), unrelated = setUp();
  const undone = await leftoverOf(t, fail);
  const held = await holdTurn(t);
  const read = () => [
    t.db.prepare("SELECT count(*) AS n FROM items").get().n,
    t.db.prepare("WITH n AS (SELECT 2 AS n) SELECT n FROM n").iterate().toArray()[0].n,
    t.store.get`/* a comment */ SELECT 3 AS n`.n,
  ];
  assertEquals([read(), undone(read)], [[1, 2, 3], [1, 2, 3]]);
  unrelated.early.run("a");
  undone(() => unrelated.add("b"));
  await held.finish();
  assertEquals([t.saved(), unrelated.saved()], [["held"], ["a", "b"]]);
});

Deno.test("a concurrent route cannot write into, or add an effect to, another's turn", async () => {
  using t = setUp();
  t.server.route(Route.concurrent("POST", "/row", () => (t.add("row"), Response.ok())));
  t.server.route(Route.concurrent("POST", "/effect", () => {
    t.transactions.afterCommit(() => {});
    return Response.ok();
  }));
  const status = async (path) => (await answerOf(ask(t.server, "POST", path)))[0];
  const held = await holdTurn(t);
  assertEquals([await status("/row"), await status("/effect")], [500, 500]);
  await held.finish(fail);
  assertEquals([await status("/row"), t.saved()], [200, ["row"]]);
});

Deno.test("other code cannot end a turn's transaction, or put a savepoint around its work", async () => {
  using t = setUp();
  const held = await holdTurn(t);
  for (const sql of ["COMMIT", "ROLLBACK", "SAVEPOINT mine", "ROLLBACK TO amoeba_turn"]) {
    assertThrows(() => t.db.exec(sql), Error, "outside a turn");
  }
  await held.finish(() => assertThrows(() => t.store.run`COMMIT`, Error, "Cannot run COMMIT"));
  assertEquals(t.saved(), ["held"]);
});

Deno.test("the work of a turn whose batch failed cannot write later", async () => {
  using t = setUp();
  let later;
  const statuses = await t.batch(
    () => (t.add("a"), later = AsyncResource.bind(() => t.add("b"))),
    () => t.db.exec("INSERT OR ROLLBACK INTO items VALUES ('a')"),
  );
  assertThrows(later, Error, "its turn was undone");
  assertEquals([statuses, t.saved()], [[503, 503], []]);
});

Deno.test("what a turn asks of another server is a part of it", async () => {
  using t = setUp();
  const inner = testServer();
  const through = (name) => inner.turn(() => t.add(name));
  assertEquals(await t.batch(() => through("a"), () => through("b").then(fail)), [204, 500]);
  assertEquals(t.saved(), ["a"]);
});

Deno.test("two servers that each set up one database take turns on it", async () => {
  using t = setUp();
  const second = testServer({}, { transactions: sqliteTransactions(t.db) });
  const held = await holdTurn(t);
  const waiting = second.turn(() => t.add("second"));
  await held.finish(fail);
  await waiting;
  assertEquals(t.saved(), ["second"]);
});

Deno.test("a pragma that a transaction would ignore throws, before a rebuild loses rows", async () => {
  using t = setUp({
    before: `CREATE TABLE tags (item REFERENCES items (name) ON DELETE CASCADE);
      INSERT INTO items VALUES ('a'); INSERT INTO tags VALUES ('a')`,
  });
  const rebuild = `CREATE TABLE rebuilt (name UNIQUE); INSERT INTO rebuilt SELECT * FROM items;
    DROP TABLE items; ALTER TABLE rebuilt RENAME TO items`;
  const statuses = await t.batch(
    () => t.db.exec(`PRAGMA foreign_keys=OFF; ${rebuild}`),
    () => t.db.prepare("pragma main.Foreign_Keys('no')").run(),
    () => t.db.exec("PRAGMA journal_mode = DELETE"),
    () => t.db.exec("PRAGMA foreign_keys = ON; PRAGMA journal_mode = WAL; PRAGMA foreign_keys"),
  );
  assertEquals(statuses, [500, 500, 500, 204]);
  assertStringIncludes(t.log.text, "Migrate the database before serving");
  t.db.exec(`PRAGMA foreign_keys = OFF; ${rebuild}; PRAGMA foreign_keys = ON`);
  assertEquals(t.other.prepare("SELECT item FROM tags").all().length, 1);
});

Deno.test("with a batchLimit of 1, a deferred foreign key fails only its own turn", async () => {
  using t = setUp({
    before: "CREATE TABLE tags (item REFERENCES items (name) DEFERRABLE INITIALLY DEFERRED)",
    options: { batchLimit: 1 },
  });
  const orphan = () => t.db.exec("INSERT INTO tags VALUES ('missing')");
  assertEquals(await t.batch(() => t.add("a"), orphan, () => t.add("b")), [204, 503, 204]);
  assertEquals(t.saved(), ["a", "b"]);
});
