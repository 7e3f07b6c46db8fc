import { assertEquals, assertRejects } from "@std/assert";
import { cellStore } from "../../src/stores/cell_store.ts";
import { copyCells } from "../../src/stores/copy.ts";
import { testWithPostgres } from "../support/postgres.ts";
import { cell, linesOf, put, putSample, SAMPLE, state } from "./changes.ts";
import { inMemory, onPostgres, onSqlite } from "./each_store.ts";

testWithPostgres("cells are copied between any two stores", async (cluster, t) => {
  const places = { memory: inMemory, SQLite: onSqlite, PostgreSQL: () => onPostgres(cluster) };
  for (const [first, newSource] of Object.entries(places)) {
    for (const [second, newTarget] of Object.entries(places)) {
      await t.step(`from ${first} to ${second}`, async () => {
        await using source = await newSource(), target = await newTarget();
        const from = source.open(), to = target.open();
        await putSample(from);
        await copyCells(cellStore(from), cellStore(to));
        assertEquals(await linesOf((await target.reopen(to)).scan()), await linesOf(SAMPLE));
        assertEquals(await linesOf(from.scan()), await linesOf(SAMPLE));
      });
    }
  }

  for (const name of ["SQLite", "PostgreSQL"]) {
    await t.step(`a copy of ${name} is of one moment`, async () => {
      await using source = await places[name]();
      const from = source.open(), pieces = [];
      await putSample(from);
      for await (const piece of from.scan()) {
        if (pieces.push(piece) === 1) {
          await put(from, cell("lobby"), { cleared: true, state: state("0") });
        }
      }
      assertEquals(await linesOf(pieces), await linesOf(SAMPLE));
    });
  }
});

Deno.test("copyCells refuses what is no store, the same store, and a target in use", async () => {
  await using source = onSqlite(), target = onSqlite();
  const from = cellStore(source.open()), to = target.open();
  await assertRejects(() => copyCells("shop.db", from), TypeError, "pass what sqliteStore or");
  await assertRejects(() => copyCells(from, from), TypeError, "two different stores");
  await to.load(cell("a"));
  await assertRejects(() => copyCells(from, cellStore(to)), Error, "the target is in use");
});
