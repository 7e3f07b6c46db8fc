// The recipes for Drizzle and Kysely, taken from the docs.
import { assertEquals, assertRejects, assertStringIncludes, assertThrows } from "@std/assert";
import { eq } from "drizzle-orm";
import { drizzle } from "drizzle-orm/node-postgres";
import * as pgCore from "drizzle-orm/pg-core";
import * as sqliteCore from "drizzle-orm/sqlite-core";
import { HttpError } from "../../mod.ts";
import { turnPool } from "../../src/sql/mod.ts";
import { add, onOneCluster, quietly, replica } from "./postgres_support.ts";
import { recipe } from "./recipes.ts";
import { fail, setUp } from "./sqlite_support.ts";

const ON = {};
for (const page of ["sqlite", "postgres"]) {
  ON[page] = {
    Drizzle: await recipe(`${page}.md`, "drizzleOn"),
    Kysely: await recipe(`${page}.md`, "kyselyOn"),
  };
}
const pgItems = pgCore.pgTable("items", { name: pgCore.text() });
const sqliteItems = sqliteCore.sqliteTable("items", { name: sqliteCore.text() });

const drizzleVerbs = (items) => ({
  add: async (db, name) => await db.insert(items).values({ name }),
  find: async (db, name) => await db.select().from(items).where(eq(items.name, name)),
  transaction: (db, work) => db.transaction(work),
});
const kyselyVerbs = {
  add: (db, name) => db.insertInto("items").values({ name }).execute(),
  find: (db, name) => db.selectFrom("items").selectAll().where("name", "=", name).execute(),
  transaction: (db, work) => db.transaction().execute(work),
};

/** Each is given `{ db, add, find, transaction, turn, saved }`. */
const QUERIES = {
  async "queries are kept and undone with their turn"({ db, add, find, turn, saved }) {
    const rows = await turn(() => add(db, "a").then(() => find(db, "a")));
    assertEquals(rows.map(({ name }) => name), ["a"]);
    await assertRejects(() => turn(() => add(db, "b").then(() => fail())), Error, "boom");
    await turn(() => Promise.all([add(db, "c"), add(db, "d")]));
    assertEquals(await saved(), ["a", "c", "d"]);
  },

  async "a failed Promise.all keeps nothing of a slower branch"({ db, add, turn, saved }) {
    const answered = Promise.withResolvers();
    let slow;
    const branches = () => [
      add(db, "a").then(() => fail(new HttpError(409))),
      slow = answered.promise.then(() => add(db, "late")),
    ];
    await assertRejects(() => turn(() => Promise.all(branches())), HttpError);
    answered.resolve();
    const error = await assertRejects(() => slow);
    assertStringIncludes(`${error} ${error.cause}`, "its turn was undone");
    assertEquals(await saved(), []);
  },
};

const TRANSACTIONS = {
  async "transaction() is a part of its turn"({ db, add, transaction, turn, saved }) {
    await turn(() => transaction(db, (tx) => add(tx, "a")));
    await assertRejects(() => turn(() => transaction(db, (tx) => add(tx, "b")).then(() => fail())));
    await turn(async () => {
      await assertRejects(() => transaction(db, (tx) => add(tx, "c").then(() => add(tx, "a"))));
      await add(db, "d");
    });
    assertEquals(await saved(), ["a", "d"]);
  },

  async "transactions in Promise.all stay apart"({ db, add, find, transaction, turn, saved }) {
    const claim = (name) =>
      transaction(db, async (tx) => {
        await add(tx, name);
        if ((await find(tx, "seat")).length > 0) fail(new HttpError(409));
        await add(tx, "seat");
      });
    const failing = () => transaction(db, (tx) => add(tx, "undone").then(() => fail()));
    const ends = await turn(() =>
      Promise.allSettled([failing(), add(db, "plain"), claim("a"), claim("b")])
    );
    assertEquals(ends.map(({ status }) => status[0]), ["r", "f", "f", "r"]);
    assertEquals(await saved(), ["a", "plain", "seat"]);
  },

  async "a transaction() that outlives its turn keeps nothing"(orm) {
    const { db, add, transaction, turn, saved } = orm;
    const begun = Promise.withResolvers(), answered = Promise.withResolvers();
    let slow;
    const work = async (tx) => {
      await add(tx, "early");
      begun.resolve();
      await answered.promise;
      await add(tx, "late");
    };
    await assertRejects(() =>
      turn(() => Promise.all([slow = transaction(db, work), begun.promise.then(() => fail())]))
    );
    answered.resolve();
    await assertRejects(() => slow);
    await turn(() => transaction(db, (tx) => add(tx, "next")));
    assertEquals(await saved(), ["next"]);
  },
};

for (
  const [orm, verbs, tests] of [
    ["Drizzle", drizzleVerbs(sqliteItems), QUERIES],
    ["Kysely", kyselyVerbs, { ...QUERIES, ...TRANSACTIONS }],
  ]
) {
  for (const [name, test] of Object.entries(tests)) {
    Deno.test(`${orm} on SQLite: ${name}`, async () => {
      using t = setUp();
      const turn = (work) => t.server.turn(work);
      await test({ ...verbs, db: ON.sqlite[orm](t.db), turn, saved: t.saved });
    });
  }
}

Deno.test("Drizzle on SQLite: transaction() is a savepoint, and nests", async () => {
  using t = setUp();
  const db = ON.sqlite.Drizzle(t.db);
  const add = (tx, name) => tx.insert(sqliteItems).values({ name }).run();
  await t.server.turn(() => {
    db.transaction((tx) => {
      assertEquals(add(tx, "a").changes, 1);
      assertThrows(() => tx.transaction((inner) => (add(inner, "b"), inner.rollback())));
    }, { behavior: "immediate" });
    assertThrows(() => db.transaction((tx) => (add(tx, "c"), add(tx, "a"))), Error, "UNIQUE");
    const awaiting = (tx) => Promise.resolve(add(tx, "d"));
    assertThrows(() => db.transaction(awaiting), TypeError, "cannot await");
  });
  await assertRejects(() => t.server.turn(() => (db.transaction((tx) => add(tx, "e")), fail())));
  assertEquals(t.saved(), ["a"]);
});

const onPostgres = {};
for (const [orm, verbs] of [["Drizzle", drizzleVerbs(pgItems)], ["Kysely", kyselyVerbs]]) {
  for (const [name, test] of Object.entries({ ...QUERIES, ...TRANSACTIONS })) {
    onPostgres[`${orm}: ${name}`] = async ({ url, saved }) => {
      await using r = replica(url);
      await test({ ...verbs, db: ON.postgres[orm](r.db), turn: (f) => r.server.turn(f), saved });
    };
  }
}

onOneCluster("ORMs on PostgreSQL", {
  ...onPostgres,

  async "Drizzle takes the transactions themselves, and transaction() names the fix"({ url }) {
    await using r = replica(url);
    const db = drizzle(r.db);
    const rows = await r.server.turn(() => db.insert(pgItems).values({ name: "a" }).returning());
    assertEquals(rows, [{ name: "a" }]);
    const error = await assertRejects(() => r.server.turn(() => db.transaction(() => {})));
    assertStringIncludes(error.cause.message, "pass it turnPool(db)");
    assertThrows(() => turnPool(r.pool), TypeError, "pass what postgresTransactions(…) gave");
  },

  async "read only lasts for its transaction, and a swallowed failure undoes it"({ url, saved }) {
    await using r = replica(url);
    const db = ON.postgres.Drizzle(r.db), insert = drizzleVerbs(pgItems).add;
    const readOnly = { accessMode: "read only", isolationLevel: "serializable" };
    await r.server.turn(async () => {
      await assertRejects(() => db.transaction((tx) => insert(tx, "a"), readOnly));
      await db.transaction((tx) => tx.select().from(pgItems), readOnly);
      await db.transaction((tx) => insert(tx, "b").then(() => quietly(insert(tx, "b"))));
      await insert(db, "c");
    });
    assertEquals(await saved(), ["c"]);
  },

  async "a transaction that is left open fails its turn"({ url, saved, log }) {
    await using r = replica(url);
    const leaveOpen = async (db) => {
      const client = await turnPool(db).connect();
      await client.query("BEGIN");
      await client.query("INSERT INTO items VALUES ('half')");
    };
    assertEquals([await r.batch(leaveOpen, add("a")), await saved()], [[500, "ok"], ["a"]]);
    assertStringIncludes(log.text, "transaction() is still open");
  },

  async "a transaction that waits for a query outside itself fails, and says so"({ url }) {
    await using r = replica(url);
    const db = ON.postgres.Drizzle(r.db);
    const outcome = await r.outcome(() => db.transaction(() => add("a")(r.db)));
    assertStringIncludes(outcome, "query through the callback's argument");
  },
});
