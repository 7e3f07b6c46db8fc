// What a shared store promises, between stores on one database.
import { assert, assertEquals, assertRejects } from "@std/assert";
import { PART_SIZE } from "../../src/stores/postgres_parts.ts";
import { UnknownFate } from "../../src/stores/store.ts";
import { rowsOf } from "../support/postgres.ts";
import { until } from "../support/serve.ts";
import { cell, hold, mapOf, put, state, textOf, timer, write } from "./changes.ts";
import { isWrite } from "./relay.ts";
import { replicaAt, replicaBehindRelay, testOnPostgres } from "./replica.ts";

const A = cell("a"), B = cell("b");
const SYNC_BYTES = 5;

const queueLength = async ({ sql }) =>
  (await sql("SELECT cardinality(queue) AS n FROM amoeba_owners WHERE key = 'a'"))[0]?.n;
const rejoined = (store) => until(() => store.load(cell("probe")).catch(() => false));

/** Six cells in three groups, of which no two fit in one part. */
function largeBatch(store) {
  const large = state("1".repeat(PART_SIZE / 3 | 0));
  return Promise.all(
    [..."abcdef"].map(async (key, n) =>
      write(await hold(store, cell(key)), { state: large, group: n % 3 })
    ),
  );
}

testOnPostgres("replicas", {
  async "a cell passes from one to the next in the order in which they asked"(place) {
    const [one, two, three] = [1, 2, 3].map(() => replicaAt(place)), order = [];
    const take = async (store, text) => {
      const { epoch, state: found } = await store.load(A);
      order.push(found.text);
      await store.commit([write({ ...A, epoch }, { state: state(text) })]);
      return { ...A, epoch };
    };
    await put(one, A, { state: state("0") });
    const first = await take(one, "1"), second = take(two, "2");
    await until(() => one.heard.wanted.length > 0);
    const third = take(three, "3");
    await until(async () => await queueLength(place) === 3);
    await one.release([first]);
    const again = take(one, "4");
    for (const [store, taking] of [[two, second], [three, third]]) {
      const held = await taking;
      await until(() => store.heard.wanted.includes("a"));
      await store.release([held]);
    }
    await again;
    assertEquals(order, ["0", "1", "2", "3"]);
  },

  async "a load does not wait for another cell's"(place) {
    const one = replicaAt(place), two = replicaAt(place), held = await hold(one, A);
    const waiting = two.load(A);
    await two.load(B);
    await one.release([held]);
    await waiting;
  },

  async "a group with a cell that was given up is fenced, and the others are kept"(place) {
    const store = replicaAt(place), other = replicaAt(place), C = cell("c");
    await other.load(cell("other"));
    const [a, b, c] = await Promise.all([A, B, C].map((id) => hold(store, id)));
    await store.release([a]);
    const batch = [a, b, c].map((held, n) =>
      write(held, { state: state("1"), group: n >> 1, events: ["1"] })
    );
    assertEquals(await store.commit(batch), [0]);
    assertEquals(await Promise.all([A, B, C].map((id) => textOf(store, id))), [null, null, "1"]);
    assertEquals(await store.commit([write(c)]), [0], "a load ends the earlier epoch");
    await until(() => other.heard.events.length > 0);
    assertEquals(other.heard.events, [["c", "1"]]);
  },

  async "20,000 cells take one lock, and leave no row once released"(place) {
    const store = replicaAt(place);
    const held = await Promise.all(
      Array.from({ length: 20_000 }, (_, n) => hold(store, cell(`${n}`))),
    );
    assertEquals(
      (await place.sql(
        "SELECT FROM pg_locks WHERE mode = 'ExclusiveLock' AND locktype = 'advisory'",
      )).length,
      1,
    );
    await store.release(held.slice(1));
    await until(async () => (await place.sql("SELECT FROM amoeba_owners LIMIT 2")).length === 1);
    await place.close(store);
    assertEquals(await place.sql("SELECT FROM amoeba_owners"), []);
  },

  async "one that closes while it waits for a cell does not block it"(place) {
    const one = replicaAt(place), two = replicaAt(place), held = await hold(one, A);
    await two.load(B);
    const waiting = assertRejects(() => two.load(A), Error, "closed");
    await place.close(two);
    await waiting;
    await one.release([held]);
    await one.load(A);
    await until(async () => (await place.sql("SELECT FROM amoeba_replicas")).length === 1);
  },

  async "a cut connection loses the cells at once, and the replica joins again"(place, { log }) {
    await using cut = await replicaBehindRelay(place, { timeout: 60_000 });
    const other = replicaAt(place), held = await hold(cut.store, A);
    const taking = put(other, A, { state: state("2") });
    cut.relay.cut();
    await taking;
    await rejoined(cut.store);
    assertEquals(await cut.store.commit([write(held, { state: state("1") })]), [0]);
    assertEquals([cut.store.heard.lost, await textOf(other, A)], [1, "2"]);
    assert(cut.store.heard.gaps > 0 && log.text.includes("this replica has lost its cells"));
  },

  async "the replica that frees a dead one's cell, and waits for it, takes it at once"(place) {
    await using dying = await replicaBehindRelay(place);
    const other = replicaAt(place), taken = [];
    await hold(dying.store, A);
    const waiting = other.load(A).then(() => taken.push("a"));
    await until(async () => await queueLength(place) === 2);
    await dying.relay[Symbol.asyncDispose]();
    await until(async () => (await place.sql("SELECT FROM amoeba_replicas")).length === 1);
    await other.load(B).then(() => taken.push("b"));
    await waiting;
    assertEquals(taken, ["a", "b"]);
  },

  async "a silent one loses its cells, and can then neither commit nor confirm a read"(place) {
    for (const [key, changes] of [["write", { state: state("1") }], ["read", {}]]) {
      await using silent = await replicaBehindRelay(place, { timeout: 500 });
      const other = replicaAt(place), held = await hold(silent.store, cell(key));
      silent.relay.mute();
      const late = silent.store.commit([write(held, changes)]).catch(() => [0]);
      await put(other, cell(key), { state: state("2") });
      silent.relay.mend();
      assertEquals([await late, await textOf(other, cell(key))], [[0], "2"]);
    }
  },

  async "one that stops within a statement, with its rows locked, loses them too"(place) {
    await using stuck = await replicaBehindRelay(place, { timeout: 1000 });
    const other = replicaAt(place), held = await hold(stuck.store, A);
    stuck.relay.onRequest = (bytes, pair) => {
      if (!isWrite(bytes) && !pair.began) return bytes;
      pair.began = true;
      // The statement runs, but the Sync that would commit it never comes.
      return bytes.at(-SYNC_BYTES) === 0x53 ? bytes.subarray(0, -SYNC_BYTES) : bytes;
    };
    const late = stuck.store.commit([write(held, { state: state("1") })]).catch((error) => error);
    await until(async () =>
      (await place.sql(
        "SELECT FROM pg_locks WHERE relation = 'amoeba_cells'::regclass AND mode = 'RowExclusiveLock'",
      )).length > 0
    );
    stuck.relay.mute();
    assertEquals(await textOf(other, A), null);
    await put(other, A, { state: state("2") });
    assert(await late instanceof UnknownFate);
  },

  async "a commit whose answer is lost has an unknown fate, and the next load tells"(place) {
    await using cut = await replicaBehindRelay(place);
    const held = await hold(cut.store, A);
    cut.relay.loseAnswersToWrites();
    await assertRejects(() => cut.store.commit([write(held, { state: state("1") })]), UnknownFate);
    await rejoined(cut.store);
    assertEquals(await textOf(cut.store, A), "1");
  },

  async "a commit that no standby has confirmed is shown to nobody, until one has"(
    place,
    { cluster },
  ) {
    const needStandby = async (names) => {
      await rowsOf(cluster.url, `ALTER SYSTEM SET synchronous_standby_names = '${names}'`);
      await rowsOf(cluster.url, "SELECT pg_reload_conf()");
    };
    const waits = async () =>
      (await place.sql("SELECT FROM pg_stat_activity WHERE wait_event = 'SyncRep'")).length > 0;
    const [one, other] = [1, 2].map(() => replicaAt(place, { timeout: 500 }));
    const held = await hold(one, A);
    await other.load(B);
    await place.sql("CREATE TABLE probe ()");
    try {
      await needStandby("absent");
      // The setting takes effect a little later.
      let probe = null;
      await until(async () => {
        probe ??= place.sql("INSERT INTO probe DEFAULT VALUES").then(() => probe = null, () => {});
        return await waits();
      });
      await assertRejects(() => one.commit([write(held, { state: state("1") })]), UnknownFate);
      // Ending its session makes the commit visible, though a failover would lose it.
      await until(async () => (await place.sql("SELECT FROM amoeba_cells")).length === 1);
      await Promise.all([one, other].map((store) => assertRejects(() => store.load(A))));
      await cluster.stop("SIGQUIT");
      await probe;
      await cluster.start();
      await assertRejects(() => replicaAt(place, { timeout: 500 }).load(A));
    } finally {
      await needStandby("");
    }
    await rejoined(other);
    assertEquals(await textOf(other, A), "1");
  },

  async "a commit that PostgreSQL refuses is undone, and costs no cell"(place) {
    const store = replicaAt(place), a = await hold(store, A), b = await hold(store, B);
    await place.sql("ALTER TABLE amoeba_cells ADD CHECK (key <> 'b')");
    const batch = [a, b].map((held) => write(held, { state: state("1") }));
    const error = await assertRejects(() => store.commit(batch), Error, "check constraint");
    assert(!(error instanceof UnknownFate));
    assertEquals([await store.commit([write(b)]), await textOf(store, A)], [[], null]);
  },

  async "a large batch is committed in parts, which keep its groups whole"(place) {
    const store = replicaAt(place);
    assertEquals(await store.commit(await largeBatch(store)), []);
    const commits = await place.sql(`SELECT string_agg(key, '' ORDER BY key) AS keys
      FROM amoeba_cells GROUP BY xmin::text ORDER BY keys`);
    assertEquals(commits, [{ keys: "ad" }, { keys: "be" }, { keys: "cf" }]);
  },

  async "a batch whose later part fails is not reported as undone"(place) {
    const store = replicaAt(place), batch = await largeBatch(store);
    await place.sql("ALTER TABLE amoeba_cells ADD CHECK (key <> 'f')");
    await assertRejects(() => store.commit(batch), UnknownFate, "check constraint");
  },

  async "a group that no statement can hold fails alone"(place, { log }) {
    const store = replicaAt(place), a = await hold(store, A), b = await hold(store, B);
    const text = "1".repeat(1_000_000);
    const items = new Map(Array.from({ length: 600 }, (_, n) => [`${n}`, text]));
    const batch = [
      write(a, { state: state("1"), items }),
      write(b, { state: state("1"), group: 1 }),
    ];
    assertEquals(await store.commit(batch), [0]);
    assertEquals([await textOf(store, A), await textOf(store, B), store.heard.lost], [
      null,
      "1",
      0,
    ]);
    assert(log.text.includes('the turns of "a" in "rooms" get 503'), log.text);
  },

  async "events reach the others in order, equal and large ones too, before the cell does"(place) {
    const one = replicaAt(place), two = replicaAt(place), held = await hold(one, A);
    await two.load(B);
    const large = ["x".repeat(1 << 20), "é🦠".repeat(9000), "a🦠".repeat(9000), "\0\ud800"];
    const batches = [["1", "1"], ["1", "1"], large, ["2"]];
    const taking = two.load(A);
    for (const events of batches) await one.commit([write(held, { events })]);
    await one.release([held]);
    await taking;
    assert(
      JSON.stringify(two.heard.events) === JSON.stringify(batches.flat().map((e) => ["a", e])),
    );
    assertEquals([one.heard.events, one.heard.gaps, two.heard.gaps], [[], 0, 0]);
  },

  async "a notification that makes no sense counts as a gap"(place) {
    const store = replicaAt(place);
    await store.load(A);
    for (const [n, payload] of ["hello", "2/2 []", "1/1 {"].entries()) {
      await place.sql("SELECT pg_notify('amoeba_' || 'amoeba_format'::regclass::oid, $1)", [
        payload,
      ]);
      await until(() => store.heard.gaps === n + 1);
    }
  },

  async "a timer is offered to its cell's owner alone, and to all if it has none"(place) {
    const one = replicaAt(place), two = replicaAt(place), held = await hold(one, A);
    await one.commit([write(held, { state: state("0"), timers: mapOf({ x: timer(1) }) })]);
    const count = async (store) => (await store.dueTimers("rooms", 5, 9, [])).due.length;
    assertEquals([await count(one), await count(two)], [1, 0]);
    await place.close(one);
    assertEquals(await count(two), 1);
  },

  async "while PostgreSQL is down calls fail, and they work again by themselves"(
    place,
    { cluster },
  ) {
    const store = replicaAt(place, { timeout: 60_000 });
    for (const signal of ["SIGINT", "SIGQUIT"]) {
      await put(store, A, { state: state(`"${signal}"`) });
      await cluster.stop(signal);
      await until(() => store.load(A).then(() => false, (error) => /ECONNREFUSED/.test(error)));
      await cluster.start();
      await rejoined(store);
      assertEquals(await textOf(store, A), `"${signal}"`);
    }
  },
});
