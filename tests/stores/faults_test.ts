// Short runs of the fault tests. `deno task faults` makes long ones.
import { assert, assertEquals } from "@std/assert";
import { testWithPostgres } from "../support/postgres.ts";
import { FAULTS, killOnSqlite, strikeReplicas } from "./faults/scenario.ts";

Deno.test("a process on SQLite that is killed under load loses and repeats nothing", async () => {
  const { wrong, counts } = await killOnSqlite(1, 12);
  assertEquals(wrong, []);
  assert(counts.unknown > 0 && counts.events > 0);
});

testWithPostgres("three replicas keep the promise through every fault", async (cluster) => {
  const { wrong, counts } = await strikeReplicas(cluster, 1, FAULTS);
  assertEquals(wrong, []);
  assert(counts.unknown > 0 && counts.events > 0);
});

testWithPostgres("the history check fails when the fencing is taken out", async (cluster) => {
  // The held-up write does harm only if another replica has used its cell meanwhile.
  for (let seed = 1; seed <= 8; seed++) {
    const { wrong } = await strikeReplicas(cluster, seed, ["mute"], "unfenced");
    if (wrong.some((line) => line.startsWith("lost: "))) return;
  }
  throw new Error("The check found no acknowledged turn lost");
});
