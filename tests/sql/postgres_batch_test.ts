// Whose statement it is, and what the turns of a batch share.
import { assertEquals, assertRejects, assertStringIncludes, assertThrows } from "@std/assert";
import { HttpError } from "../../mod.ts";
import { rowsOf } from "../support/postgres.ts";
import { add, holdTurn, onOneCluster, quietly, replica } from "./postgres_support.ts";

onOneCluster("batches on PostgreSQL", {
  async "a slower branch of a failed Promise.all cannot write in the next turn"({ url, saved }) {
    await using r = replica(url);
    const nextRuns = Promise.withResolvers();
    let slow;
    const outcomes = await r.batch(
      (db) =>
        Promise.all([
          Promise.reject(new HttpError(409)),
          slow = nextRuns.promise.then(() => add("late")(db)),
        ]),
      (db) => (nextRuns.resolve(), quietly(slow).then(() => add("next")(db))),
    );
    await assertRejects(() => slow, Error, "its turn was undone");
    assertEquals([outcomes, await saved()], [[409, "ok"], ["next"]]);
  },

  async "other code cannot query in a turn, or add an effect to it"({ url, saved }) {
    await using r = replica(url);
    const held = await holdTurn(r);
    await assertRejects(() => add("stranger")(r.db), Error, "Cannot query outside a turn");
    assertThrows(() => r.db.afterCommit(() => {}), Error, "outside a turn");
    assertEquals([await held.finish(), await saved()], ["ok", ["early", "late"]]);
  },

  async "a deferred trigger fires once, on the state of its own turn"({ url }) {
    await rowsOf(
      url,
      `CREATE SEQUENCE firings; CREATE TABLE seen (count int);
      CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        PERFORM nextval('firings'); INSERT INTO seen SELECT count(*) FROM items; RETURN NULL;
      END $$;
      CREATE CONSTRAINT TRIGGER note AFTER INSERT ON items INITIALLY DEFERRED
        FOR EACH ROW EXECUTE FUNCTION note()`,
    );
    await using r = replica(url);
    const numbers = Array.from({ length: 20 }, (_, i) => i + 1);
    const failing = (db) => add("x")(db).then(() => Promise.reject(new HttpError(409)));
    await r.batch(...numbers.flatMap((n) => [add(n), failing]));
    assertEquals(await rowsOf(url, "SELECT last_value::int AS n FROM firings"), [{ n: 20 }]);
    const seen = await rowsOf(url, "SELECT count FROM seen ORDER BY count");
    assertEquals(seen.map(({ count }) => count), numbers);
  },

  async "every turn finds each constraint in its declared mode"({ url }) {
    await rowsOf(
      url,
      `CREATE SCHEMA "Odd name";
      CREATE TABLE "Odd name".prompt (item text REFERENCES items (name) DEFERRABLE);
      CREATE TABLE lazy (item text REFERENCES items (name) INITIALLY DEFERRED)`,
    );
    await using r = replica(url);
    const prompt = ({ sql }) => sql`INSERT INTO "Odd name".prompt VALUES ('missing')`;
    const outcomes = await r.batch(
      ({ sql }) => sql`SET CONSTRAINTS ALL DEFERRED`,
      prompt,
      ({ sql }) => sql`SET CONSTRAINTS ALL IMMEDIATE`,
      ({ sql }) => sql`INSERT INTO lazy VALUES ('a'); INSERT INTO items VALUES ('a')`,
      ({ sql }) => sql`DROP SCHEMA "Odd name" CASCADE`,
    );
    assertEquals(outcomes, ["ok", "23503", "ok", "ok", "ok"]);
  },

  async "with a batchLimit of 1, nothing of a transaction reaches the next turn"({ url }) {
    await using r = replica(url, { batchLimit: 1 });
    const leave = ({ sql }) =>
      sql`CREATE TEMP TABLE scratch () ON COMMIT DROP; DECLARE rows CURSOR FOR SELECT 1;
        SET LOCAL application_name = 'tenant'`;
    let name;
    const look = async ({ sql }) => [{ application_name: name }] = await sql`SHOW application_name`;
    assertEquals([await r.batch(leave, leave, look), name], [["ok", "ok", "ok"], ""]);
  },

  async "a batch stays within the 64 subtransactions that PostgreSQL caches"({ url }) {
    await using r = replica(url);
    const write = (n) => async (db) => {
      await add(`${n}a`)(db);
      await db.sql`SAVEPOINT mine`;
      await db.sql`INSERT INTO items VALUES (${n} || ' ' || txid_current())`;
    };
    await r.batch(...Array.from({ length: 100 }, (_, n) => write(n)));
    // Each turn that is counted here has used two.
    const batches = await rowsOf(
      url,
      `SELECT 2 * count(*)::int AS used FROM items WHERE name LIKE '% %'
        GROUP BY split_part(name, ' ', 2) ORDER BY 1 DESC`,
    );
    assertEquals(batches.map(({ used }) => used), [64, 64, 64, 8]);
  },

  async "a COMMIT behind a nested comment is refused"({ url, saved }) {
    await using r = replica(url);
    const [, refusal] = await r.batch(
      add("a"),
      (db) => add("b")(db).then(() => db.sql`/* /* */ */ COMMIT`),
    );
    assertStringIncludes(refusal, "Cannot run COMMIT in a turn");
    assertEquals(await saved(), ["a"]);
  },

  async "a COMMIT that only PostgreSQL can see commits nothing"({ url, saved, log }) {
    await using r = replica(url, {}, { options: "-c standard_conforming_strings=off" });
    const hidden = (db) =>
      Promise.allSettled([add("b")(db), db.query("SELECT '\\''; COMMIT; --'"), add("c")(db)]);
    assertEquals([await r.batch(add("a"), hidden), await saved()], [[503, 503], []]);
    assertStringIncludes(log.text, "Cannot run COMMIT in a turn");
    const harmless = ({ sql }) => sql`DO $$ BEGIN INSERT INTO items VALUES ('; commit'); END $$`;
    assertEquals(await r.batch(harmless, harmless, add("d")), ["ok", "23505", "ok"]);
    assertEquals((await saved()).sort(), ["; commit", "d"]);
  },

  async "several statements give the rows of the last"({ url }) {
    await using r = replica(url);
    await r.server.turn(async (db) => {
      assertEquals(await db.sql`SELECT 1 AS n; SELECT 2 AS n`, [{ n: 2 }]);
      assertEquals((await db.query("SELECT 1 AS n; SELECT 2 AS n")).rows, [{ n: 2 }]);
      assertThrows(() => db.sql`SELECT regexp_replace('a', '(a)', '\1')`, SyntaxError, "twice");
    });
    const withValue = () => r.server.turn(({ sql }) => sql`SELECT ${1}; SELECT 2`);
    await assertRejects(withValue, Error, "cannot insert multiple commands");
  },
});
