import {
  assert,
  assertEquals,
  assertRejects,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { DatabaseSync } from "node:sqlite";
import { HttpError, Response, Route } from "../../mod.ts";
import { sqliteTransactions } from "../../src/sql/mod.ts";
import { head, roundTrip } from "../support/raw_client.ts";
import { answerOf, ask, testServer } from "../support/serve.ts";
import { fail, setUp, swallow } from "./sqlite_support.ts";

const pragma = (db, name) => Object.values(db.prepare(`PRAGMA ${name}`).get())[0];

Deno.test("a handler that writes and throws leaves nothing, and its neighbours are kept", async () => {
  using t = setUp();
  let seenMidway;
  const statuses = await t.batch(
    () => t.add("a"),
    () => (t.add("b"), fail()),
    () => (t.add("c"), fail(new HttpError(409, "no"))),
    () => (t.add("d"), t.add("a")),
    () => (t.add("e"), seenMidway = t.saved()),
  );
  assertEquals(statuses, [204, 500, 409, 500, 204]);
  assertEquals([seenMidway, t.saved()], [[], ["a", "e"]]);
});

Deno.test("a write is committed by the time that its caller hears of it", async () => {
  using t = setUp();
  t.server.route("POST", "/:name", (_, req) => (t.add(req.params.name), Response.noContent()));
  t.server.route(Route.concurrent("POST", "/outside", async (turn) => {
    await turn(() => t.add("outside"));
    return Response.ok(t.saved().join());
  }));
  await using listener = t.server.listen();
  await t.server.turn(() => t.add("job"));
  assertEquals(t.saved(), ["job"]);
  assertEquals(await answerOf(ask(t.server, "POST", "/outside")), [200, "job,outside"]);
  await roundTrip(listener, head("POST /socket"));
  assertEquals(t.saved(), ["job", "outside", "socket"]);
});

Deno.test("middleware's writes are undone with the handler's", async () => {
  using t = setUp();
  t.server.middleware("*", { before: () => t.add("before"), after: () => t.add("after") });
  assertEquals(await t.batch(fail), [500]);
  assertEquals(t.saved(), []);
});

Deno.test("a turn that times out leaves nothing, even of what it writes afterwards", async () => {
  using t = setUp({ serverOptions: { turnTimeout: 10 } });
  const stuck = Promise.withResolvers();
  await assertRejects(() =>
    t.server.turn(async () => (t.add("a"), await stuck.promise, t.add("b")))
  );
  stuck.resolve();
  await t.server.turn(() => t.add("c"));
  assertEquals(t.saved(), ["c"]);
});

Deno.test("shutdown commits the open batch", async () => {
  using t = setUp();
  const listener = t.server.listen();
  t.server.turn(async () => (await new Promise((done) => setImmediate(done)), t.add("a")));
  await listener.shutdown();
  assertEquals(t.saved(), ["a"]);
});

Deno.test("afterCommit runs once the write is visible, and not for a turn that is undone", async () => {
  using t = setUp();
  const heard = [];
  const announce = (name) => t.transactions.afterCommit(() => heard.push([name, t.saved()]));
  await t.batch(() => (t.add("a"), announce("a")), () => (announce("b"), fail()), () => t.add("c"));
  assertEquals(heard, [["a", ["a", "c"]]]);
});

Deno.test("afterCommit refuses to be used outside a turn, or without a function", async () => {
  using t = setUp();
  const { afterCommit } = t.transactions;
  assertThrows(() => afterCommit(() => {}), Error, "outside a turn");
  await assertRejects(() => t.server.turn(() => afterCommit(3)), TypeError, "pass a function");
  assertThrows(() => afterCommit(() => {}), Error, "outside a turn");
});

Deno.test("a busy database is waited for, while the server goes on answering", async () => {
  using t = setUp({ before: "PRAGMA busy_timeout = 600000", options: { busyTimeout: 60_000 } });
  t.server.route(Route.concurrent("GET", "/health", () => Response.ok("up")));
  await using listener = t.server.listen();
  t.other.exec("BEGIN IMMEDIATE; INSERT INTO items VALUES ('other')");
  const waiting = t.server.turn(() => t.add("a"));
  assertEquals((await roundTrip(listener, head("GET /health"))).body, "up");
  t.other.exec("COMMIT");
  await waiting;
  assertEquals(t.saved(), ["a", "other"]);
});

for (const holder of ["other", "db"]) {
  Deno.test(`a transaction left open on ${holder} gives 503 and is not disturbed`, async () => {
    using t = setUp({ options: { busyTimeout: 10 } });
    t[holder].exec("BEGIN IMMEDIATE; INSERT INTO items VALUES ('held')");
    const error = await assertRejects(() => t.server.turn(() => t.add("a")), HttpError);
    assertEquals(error.status, 503);
    assertStringIncludes(t.log.text, "kept the database locked for 10 ms");
    t[holder].exec("COMMIT");
    await t.server.turn(() => t.add("b"));
    assertEquals(t.saved(), ["b", "held"]);
  });
}

Deno.test("a full disk fails the batch, and the server serves what still fits", async () => {
  using t = setUp();
  t.db.exec("CREATE TABLE blobs (data); PRAGMA max_page_count = 10");
  const big = () => t.db.exec("INSERT INTO blobs VALUES (zeroblob(100000))");
  let effects = 0;
  const first = () => (t.add("a"), t.transactions.afterCommit(() => effects++));
  assertEquals(await t.batch(first, big, () => t.add("b")), [503, 503, 204]);
  assertEquals([t.saved(), effects], [["b"], 0]);
  assertStringIncludes(t.log.text, "database or disk is full");
  t.db.exec("PRAGMA max_page_count = 1000");
  assertEquals(await t.batch(big), [204]);
});

Deno.test("a handler cannot write on after SQLite has rolled the transaction back", async () => {
  using t = setUp();
  const returning = t.db.prepare("INSERT INTO items VALUES (?) RETURNING name");
  let errors;
  const statuses = await t.batch(() => t.add("a"), () => {
    swallow(() => t.db.exec("INSERT OR ROLLBACK INTO items VALUES ('a')"));
    errors = [
      () => t.add("run"),
      () => t.db.exec("INSERT INTO items VALUES ('exec')"),
      () => returning.get("get"),
      () => returning.all("all"),
      () => [...returning.iterate("iterate")],
    ].map(swallow);
  });
  assertEquals([statuses, t.saved()], [[503, 503], []]);
  for (const error of errors) {
    assertStringIncludes(error.message, "SQLite has ended its transaction");
  }
  assertEquals(await t.batch(() => t.add("b")), [204]);
});

const unguardedWrites = {
  "a statement that was prepared first": (t, name) => t.early.run(name),
  "a tag store": (t, name) => t.store.run`INSERT INTO items VALUES (${name})`,
};
for (const [kind, write] of Object.entries(unguardedWrites)) {
  Deno.test(`${kind} cannot write on after a full disk, and other databases can`, async () => {
    using t = setUp(), unrelated = setUp();
    t.db.exec("CREATE TABLE blobs (data); PRAGMA max_page_count = 10");
    t.server.middleware("*", { after: () => void write(t, "audit") });
    const big = () => {
      swallow(() => t.db.exec("INSERT INTO blobs VALUES (zeroblob(100000))"));
      write(unrelated, "elsewhere");
      write(t, "half");
    };
    assertEquals([await t.batch(big), t.saved(), unrelated.saved()], [[503], [], ["elsewhere"]]);
    write(t, "between turns");
    assertEquals(await t.batch(() => write(t, "a")), [204]);
    assertEquals(t.saved(), ["a", "audit", "between turns"]);
  });
}

Deno.test("what a user-defined function writes belongs to its turn", async () => {
  using t = setUp();
  t.db.function("copy", (name) => (t.add(`${name} too`), name));
  const add = (name) => t.db.prepare("INSERT INTO items VALUES (copy(?))").run(name);
  assertEquals(await t.batch(() => add("a"), () => (add("b"), fail())), [204, 500]);
  assertEquals(t.saved(), ["a", "a too"]);
});

Deno.test("an unfinished iterator is named as a cause of a locked database", async () => {
  using t = setUp({ before: "INSERT INTO items VALUES ('a'), ('b')", options: { busyTimeout: 5 } });
  const rows = t.db.prepare("SELECT name FROM items").iterate();
  await t.server.turn(() => rows.next());
  t.other.exec("INSERT INTO items VALUES ('c')");
  await assertRejects(() => t.server.turn(() => t.add("d")), HttpError, "was not saved");
  assertStringIncludes(t.log.text, "an unfinished iterate()");
  rows.return();
  assertEquals(await t.batch(() => t.add("d")), [204]);
});

Deno.test("a handler's own BEGIN, COMMIT or ROLLBACK is refused and fails only its turn", async () => {
  using t = setUp();
  const commit = t.db.prepare("commit");
  const statuses = await t.batch(
    () => t.add("a"),
    () => t.db.exec("BEGIN"),
    () => (t.add("b"), commit.run()),
    () => t.db.exec("INSERT INTO items VALUES ('c'); END"),
    () => t.db.exec("ROLLBACK"),
  );
  assertEquals([statuses, t.saved()], [[204, 500, 500, 500, 500], ["a"]]);
  assertStringIncludes(t.log.text, "Cannot run BEGIN in a turn: the turn is already a transaction");
  t.db.exec("BEGIN; INSERT INTO items VALUES ('between turns')");
  commit.run();
  assertEquals(t.saved(), ["a", "between turns"]);
});

Deno.test("a handler may catch a constraint error, use savepoints and change the schema", async () => {
  using t = setUp();
  await t.server.turn(() => {
    t.add("a");
    assert(swallow(() => t.add("a")));
    t.db.exec("SAVEPOINT mine; INSERT INTO items VALUES ('b'); ROLLBACK TO mine");
    t.db.exec(`CREATE TABLE extra (name);
      CREATE TRIGGER copy AFTER INSERT ON extra BEGIN INSERT INTO items VALUES (new.name); END;
      INSERT INTO extra VALUES ('c'); DROP TABLE extra`);
  });
  assertEquals(t.saved(), ["a", "c"]);
});

Deno.test("a deferred foreign key that fails at the commit fails the batch", async () => {
  using t = setUp({
    before: "CREATE TABLE tags (item REFERENCES items (name) DEFERRABLE INITIALLY DEFERRED)",
  });
  const orphan = () => t.db.exec("INSERT INTO tags VALUES ('missing')");
  assertEquals(await t.batch(() => t.add("a"), orphan), [503, 503]);
  assertStringIncludes(t.log.text, "FOREIGN KEY constraint failed");
  assertEquals([await t.batch(() => t.add("b")), t.saved()], [[204], ["b"]]);
});

Deno.test("pragmas that would break the promise are set right", async () => {
  const names = ["journal_mode", "synchronous", "fullfsync", "busy_timeout"];
  using loose = setUp({ before: "PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF" });
  // Until the first turn, the program's own start-up may wait for another process.
  assertEquals(names.map((name) => pragma(loose.db, name)), ["wal", 2, 1, 5000]);
  assertEquals(await loose.server.turn(() => pragma(loose.db, "busy_timeout")), 0);
  using strict = setUp({ before: "PRAGMA synchronous = EXTRA" });
  assertEquals(pragma(strict.db, "synchronous"), 3);
});

Deno.test("a database in memory works, and can roll back", async () => {
  using db = new DatabaseSync(":memory:", { readBigInts: true, returnArrays: true });
  db.exec("PRAGMA journal_mode = OFF; CREATE TABLE items (name)");
  const server = testServer(db, { transactions: sqliteTransactions(db) });
  await assertRejects(() => server.turn((db) => (db.exec("INSERT INTO items VALUES (1)"), fail())));
  await server.turn((db) => db.exec("INSERT INTO items VALUES (2)"));
  assertEquals(db.prepare("SELECT name FROM items").all(), [[2n]]);
});

Deno.test("what is not a usable database or option is refused by name", () => {
  using t = setUp();
  const refused = (db, options, text) =>
    assertThrows(() => sqliteTransactions(db, options), Error, text);
  refused("app.db", {}, 'pass a DatabaseSync of node:sqlite, found "app.db"');
  refused(t.db, { busytimeout: 1 }, 'did you mean "busyTimeout"?');
  refused(t.db, { batchLimit: 0.5 }, "batchLimit must be a whole number of at least 1");
  refused(t.db, { busyTimeout: -1 }, "busyTimeout must be a number of at least 0");
  t.other.exec("BEGIN");
  refused(t.other, {}, "end the open transaction first");
  Deno.writeTextFileSync(`${t.path}.txt`, "not a database\n".repeat(100));
  using text = new DatabaseSync(`${t.path}.txt`);
  refused(text, {}, "Cannot use SQLite for transactions: file is not a database");
});

Deno.test("setting up waits for another process that is writing to a file without a WAL", async () => {
  const folder = await Deno.makeTempDir();
  const holder = `
    import { DatabaseSync } from "node:sqlite";
    const db = new DatabaseSync(Deno.args[0]);
    db.exec("PRAGMA busy_timeout = 5000; CREATE TABLE items (name)");
    db.exec("BEGIN IMMEDIATE; INSERT INTO items VALUES ('a')");
    console.log("locked");
    setTimeout(() => db.exec("COMMIT"), 300);`;
  const args = ["eval", holder, `${folder}/test.db`];
  const child = new Deno.Command(Deno.execPath(), { args, stdout: "piped" }).spawn();
  for await (const _locked of child.stdout) break;
  const db = new DatabaseSync(`${folder}/test.db`);
  try {
    sqliteTransactions(db, { busyTimeout: 20_000 });
    assertEquals(db.prepare("PRAGMA journal_mode").get().journal_mode, "wal");
    assertEquals(db.prepare("SELECT name FROM items").get().name, "a");
  } finally {
    db.close();
    await child.status;
    await Deno.remove(folder, { recursive: true });
  }
});
