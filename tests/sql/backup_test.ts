import { assertEquals, assertStringIncludes } from "@std/assert";
import { DatabaseSync } from "node:sqlite";
import { findPostgres } from "../../examples/launcher/postgres.ts";
import { ROOT, runProgram } from "../support/program.ts";
import { add, holdTurn, onOneCluster, replica } from "./postgres_support.ts";
import { recipe } from "./recipes.ts";
import { setUp } from "./sqlite_support.ts";

const backUp = await recipe("sqlite.md", "backUp");

Deno.test("the backup recipe copies what is committed, while a batch is open", async () => {
  using t = setUp();
  await t.server.turn(() => t.add("committed"));
  await t.server.turn(() => (t.add("pending"), backUp(t.path, `${t.path}.copy`)));
  using copy = new DatabaseSync(`${t.path}.copy`);
  assertEquals(copy.prepare("SELECT name FROM items").all().map(({ name }) => name), ["committed"]);
  assertEquals(copy.prepare("PRAGMA integrity_check").get().integrity_check, "ok");
  assertEquals(t.saved(), ["committed", "pending"]);
});

// In a process of its own, which can be killed if it does freeze.
Deno.test("a backup of the server's connection throws in a batch, and works after it", async () => {
  using t = setUp();
  const program = `
    import { backup, DatabaseSync } from "node:sqlite";
    import { Server } from "file://${ROOT}mod.ts";
    import { sqliteTransactions } from "file://${ROOT}src/sql/mod.ts";
    const db = new DatabaseSync(Deno.args[0]), copy = Deno.args[0] + ".copy";
    const server = new Server("127.0.0.1:0", {}, { transactions: sqliteTransactions(db) });
    await server.turn(() => backup(db, copy)).catch((error) => console.log(error.message));
    console.log(await server.turn(() => db.isOpen), await backup(db, copy) > 0);`;
  const signal = AbortSignal.timeout(60_000);
  const { stdout, stderr } = await runProgram(Deno.execPath(), ["eval", program, t.path], {
    signal,
  });
  assertStringIncludes(stdout, "Pass a second connection", stderr);
  assertStringIncludes(stdout, "true true");
});

onOneCluster("backups of PostgreSQL", {
  async "pg_dump copies what is committed, while a batch is open"({ url }) {
    await using r = replica(url, { timeout: 60_000 });
    await r.server.turn(add("committed"));
    const held = await holdTurn(r);
    const { stdout } = await runProgram(`${findPostgres()}/pg_dump`, ["--data-only", url]);
    assertEquals(await held.finish(), "ok");
    assertStringIncludes(stdout, "FROM stdin;\ncommitted\n\\.\n");
  },
});
