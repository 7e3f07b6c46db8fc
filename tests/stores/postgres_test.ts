// Setting a PostgreSQL store up: its tables, its pool, and what stands between it and the server.
import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import pg from "pg";
import { freePort, Program } from "../../examples/launcher/programs.ts";
import { postgresStore } from "../../src/stores/postgres.ts";
import { findProgram } from "../support/needs.ts";
import { openPool } from "../support/postgres.ts";
import { ROOT, runProgram } from "../support/program.ts";
import { until } from "../support/serve.ts";
import { ALL, cell, hold, linesOf, mapOf, put, putSample, reply, SAMPLE } from "./changes.ts";
import { state, textOf, write } from "./changes.ts";
import { inMemory, onPostgres, tempFolder } from "./each_store.ts";
import { replicaAt, testOnPostgres } from "./replica.ts";

const A = cell("a");
const FORMAT_1 = Deno.readTextFileSync(`${ROOT}tests/stores/fixtures/format_1.sql`);

Deno.test("postgresStore refuses what is no pool, and senseless options", () => {
  for (const pool of ["postgres://x", undefined, new pg.Client()]) {
    assertThrows(() => postgresStore(pool), TypeError, "pass a pool");
  }
  assertThrows(() => postgresStore(new pg.Pool(), { timeOut: 1 }), TypeError, 'mean "timeout"');
  assertThrows(() => postgresStore(new pg.Pool(), { timeout: 10 }), RangeError, "at least 100");
});

/** Runs `fn` with a store whose pool has `options`. */
async function withPool(place, url, options, fn) {
  await using pool = openPool(url, options);
  const store = replicaAt(place, { pool });
  try {
    await fn(store, pool);
  } finally {
    await place.close(store);
  }
}

testOnPostgres("set-up", {
  async "replicas that start together create the tables once"(place) {
    await Promise.all(
      Array.from({ length: 8 }, (_, n) => put(place.open(), cell(`${n}`), { state: state("0") })),
    );
    assertEquals((await place.open().keys("rooms", ALL)).length, 8);
  },

  async "a dump of format 1 opens whole, and new tables are like its"(place, { cluster }) {
    await place.sql(FORMAT_1);
    const store = place.open();
    assertEquals(await linesOf(store.scan()), await linesOf(SAMPLE));
    await put(store, cell("lobby"), { state: state("1") });
    assertEquals(await textOf(store, cell("lobby")), "1");

    await using fresh = await onPostgres(cluster);
    await fresh.open().load(A);
    const columns = `SELECT relname, relpersistence, attname, atttypid, attcollation, attnotnull
      FROM pg_class JOIN pg_attribute ON attrelid = oid
      WHERE relnamespace = current_schema()::regnamespace ORDER BY relname, attnum`;
    assertEquals(await fresh.sql(columns), await place.sql(columns));
  },

  async "a later format is refused untouched"(place) {
    await place.sql(`${FORMAT_1}; UPDATE amoeba_format SET version = 2`);
    const before = await place.sql("SELECT * FROM amoeba_replicas");
    await assertRejects(() => place.open().load(A), Error, "format 2, and this release reads 1");
    assertEquals(await place.sql("SELECT * FROM amoeba_replicas"), before);
  },

  async "another program's table is refused untouched"(place) {
    await place.sql("CREATE TABLE amoeba_items (x int)");
    await assertRejects(() => place.open().load(A), Error, '"amoeba_items" already exists');
    assertEquals(await place.sql("SELECT to_regclass('amoeba_cells') AS made"), [{ made: null }]);
  },

  async "a database that is not UTF-8 is refused"(place, { cluster }) {
    await place.sql("CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0");
    await withPool(place, cluster.url.replace(/postgres$/, "latin"), {}, async (store) => {
      await assertRejects(() => store.load(A), Error, "the database's encoding is LATIN1");
    });
  },

  async "stores in two schemas share nothing"(place, { cluster }) {
    await using elsewhere = await onPostgres(cluster);
    const here = replicaAt(place), there = replicaAt(elsewhere);
    await there.load(A);
    await put(here, A, { state: state("1"), events: ["1"] });
    assertEquals([await textOf(there, A), there.heard.events], [null, []]);
  },

  async "an ordinary role with a pool of one, and unsafe defaults, is enough"(place) {
    const [{ schema }] = await place.sql("SELECT current_schema() AS schema");
    await place.sql(`CREATE ROLE shop LOGIN PASSWORD 'x'; GRANT ALL ON SCHEMA ${schema} TO shop;
      ALTER ROLE shop SET synchronous_commit = off;
      ALTER ROLE shop SET default_transaction_isolation = serializable`);
    await withPool(place, place.url.replace(/\/\/.*@/, "//shop:x@"), { max: 1 }, async (store) => {
      await store.load(A);
      await place.sql(`ALTER TABLE amoeba_cells ADD CHECK (
        current_setting('synchronous_commit') = 'on' AND
        current_setting('transaction_isolation') = 'read committed')`);
      await putSample(store);
      assertEquals((await store.items(cell("lobby"), ALL)).length, 2);
    });
  },

  async "a pool with no free connection is named as the cause, until it has one"(place) {
    await using pool = openPool(place.url, { max: 1 });
    const taken = await pool.connect(), store = place.open({ pool, timeout: 1000 });
    await assertRejects(() => store.load(A), Error, "the pool had no free connection");
    taken.release();
    await until(() => store.load(A).catch(() => false));
    await place.close(store);
  },

  async "a pool that is ended before its store does not hang"(place) {
    const pool = openPool(place.url), store = place.open({ pool });
    await store.load(A);
    await pool[Symbol.asyncDispose]();
    await assertRejects(() => store.load(A), Error, "after calling end");
  },

  async "a replica with a wrong clock goes by the database's, and keeps no process alive"(place) {
    const code = `import pg from "pg";
      import { PostgresStore } from "${ROOT}src/stores/postgres.ts";
      const now = Date.now;
      Date.now = () => now() + 3_600_000;
      const store = new PostgresStore(new pg.Pool({ connectionString: Deno.args[0] }));
      await store.load({ kind: "rooms", key: "a" });
      console.log(store.now());`;
    const { stdout, stderr } = await runProgram(Deno.execPath(), ["eval", code, place.url], {
      cwd: ROOT,
    });
    assert(Math.abs(stdout - Date.now()) < 600_000, stdout + stderr);
  },

  async "expired replies leave the table"(place) {
    const first = place.open();
    const old = Array.from({ length: 2500 }, (_, n) => [`${n}`, reply(1)]);
    await put(first, A, { replies: new Map([...old, ...mapOf({ new: reply() })]) });
    await (await place.reopen(first)).load(A);
    await until(async () => (await place.sql("SELECT FROM amoeba_replies")).length === 1);
  },

  async "a store that has a cell out is not filled"(place) {
    await using source = inMemory();
    await place.open().load(A);
    await assertRejects(() => place.open().fill(source.open().scan()), Error, "target is in use");
  },
});

/** PgBouncer in front of `cluster`, with a database for each of its pool modes. */
async function startPgBouncer(cluster, settings = "") {
  const stack = new AsyncDisposableStack(), { folder } = stack.use(tempFolder());
  const { port: serverPort, password } = new URL(cluster.url), port = freePort();
  const server = `host=127.0.0.1 port=${serverPort} dbname=postgres`;
  const modes = ["session", "transaction", "statement"];
  Deno.chmodSync(folder, 0o755);
  Deno.writeTextFileSync(`${folder}/users`, `"postgres" "${password}"\n`);
  Deno.writeTextFileSync(
    `${folder}/ini`,
    `[databases]\n${modes.map((mode) => `${mode} = ${server} pool_mode=${mode}`).join("\n")}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = ${folder}/users
${settings}\n`,
  );
  // It refuses to run as root.
  const args = [...Deno.uid() === 0 ? ["--user=postgres"] : [], `${folder}/ini`];
  await stack.use(new Program("PgBouncer", findProgram("pgbouncer"), { args })).ready(/process up/);
  stack.urlOf = (mode) => `postgres://postgres:${password}@127.0.0.1:${port}/${mode}`;
  return stack;
}

async function assertRefused(store, pool) {
  await assertRejects(() => store.load(A), Error, "set PgBouncer's pool_mode to session");
  assertEquals((await pool.query("SHOW enable_seqscan")).rows, [{ enable_seqscan: "on" }]);
}

testOnPostgres("behind PgBouncer", {
  async "session mode works, with handovers and events"(place, { cluster }) {
    await using bouncer = await startPgBouncer(cluster);
    await withPool(place, bouncer.urlOf("session"), {}, async (one, pool) => {
      const two = replicaAt(place, { pool }), held = await hold(two, A);
      const waiting = textOf(one, A);
      await until(() => two.heard.wanted.length > 0);
      await two.commit([write(held, { state: state("1"), events: ["1"] })]);
      await place.close(two);
      assertEquals([await waiting, one.heard.events, two.heard.events], ["1", [["a", "1"]], []]);
    });
  },

  async "the other modes are refused, and their connections left as they were"(place, { cluster }) {
    await using bouncer = await startPgBouncer(cluster);
    for (const mode of ["transaction", "statement"]) {
      for (const max of [10, 1]) await withPool(place, bouncer.urlOf(mode), { max }, assertRefused);
    }
  },

  async "they are refused even if the same process answers twice"(place, { cluster }) {
    await using bouncer = await startPgBouncer(cluster, "server_round_robin = 1");
    await withPool(place, bouncer.urlOf("transaction"), {}, async (store, pool) => {
      // Two processes then take turns: one for the store, and one for its probe.
      const clients = [await pool.connect(), await pool.connect()];
      for (const text of ["BEGIN", "COMMIT"]) {
        for (const client of clients) await client.query(text);
      }
      for (const client of clients) client.release();
      await assertRefused(store, pool);
    });
  },

  async "session mode works with a pool of one"(place, { cluster }) {
    await using bouncer = await startPgBouncer(cluster);
    await withPool(place, bouncer.urlOf("session"), { max: 1 }, async (store) => {
      await put(store, A, { state: state("1") });
      assertEquals(await textOf(store, A), "1");
    });
  },

  async "a commit that a pooler sends to another connection is refused"(place) {
    await using real = openPool(place.url);
    const connect = async () => {
      const client = await real.connect(), query = client.query.bind(client);
      client.query = (statement, values) =>
        statement.name?.includes("write")
          ? real.query(statement.text, values)
          : query(statement, values);
      return client;
    };
    const store = replicaAt(place, { pool: { connect } });
    await assertRejects(() => put(store, A, { state: state("1") }), Error, "pool_mode = session");
    await place.close(store);
    assertEquals([await place.sql("SELECT FROM amoeba_cells"), store.heard.lost], [[], 1]);
  },
}, ["pgbouncer"]);
