// `deno task faults [SECONDS] [SEED]`: the fault tests of both stores, from one seed to the next.
// A seed fixes the faults and each client's requests, but not how they interleave.
import { Cluster, findPostgres } from "../../../examples/launcher/postgres.ts";
import { picker } from "./clients.ts";
import { FAULTS, killOnSqlite, strikeReplicas } from "./scenario.ts";

const [seconds = 600, firstSeed = Date.now() % 1e6] = Deno.args.map(Number);
const bin = findPostgres();
if (bin === null) throw new Error("Cannot run the fault tests: install PostgreSQL");
if (!(seconds > 0 && Number.isInteger(firstSeed) && firstSeed >= 0)) {
  throw new Error("Cannot run the fault tests: give seconds, and perhaps a whole number as a seed");
}

function report(name, { wrong, counts }) {
  console.log(name, wrong.length === 0 ? "ok" : "FAILED", JSON.stringify(counts));
  if (wrong.length > 0) throw new Error(wrong.slice(0, 20).join("\n"));
}

await using cluster = await Cluster.create(bin);
for (let seed = firstSeed; performance.now() < seconds * 1000; seed++) {
  const pick = picker(seed), faults = Array.from({ length: 12 }, () => pick(FAULTS));
  report(`seed ${seed}, SQLite, 25 kills:`, await killOnSqlite(seed, 25));
  report(`seed ${seed}, PostgreSQL, ${faults}:`, await strikeReplicas(cluster, seed, faults));
}
