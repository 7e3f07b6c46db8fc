// `deno run -A tests/stores/costs.ts`: what a commit of cells costs PostgreSQL, for docs/scaling.md.
// It reads processor time from Linux's /proc, so a busy machine changes the result little.
import { Cluster, findPostgres } from "../../examples/launcher/postgres.ts";
import { Cells, postgresStore } from "../../src/cells/mod.ts";
import { openPool } from "../support/postgres.ts";

const KEYS = 1000;
const COMMITS = 300;
const text = (size) => crypto.getRandomValues(new Uint8Array(size / 2)).toHex();

const bin = findPostgres();
if (bin === null) throw new Error("Cannot measure: install PostgreSQL");
await using cluster = await Cluster.create(bin);
await using pool = openPool(cluster.url);
await using here = postgresStore(pool);
await using there = postgresStore(pool);

/** The microseconds of all of PostgreSQL's processes, and the bytes of its WAL. */
async function spent() {
  const { rows } = await pool.query(
    "SELECT pid, pg_current_wal_insert_lsn() - '0/0' AS wal FROM pg_stat_activity",
  );
  const time = ({ pid }) => parseInt(Deno.readTextFileSync(`/proc/${pid}/schedstat`)) / 1000;
  return [rows.reduce((sum, row) => sum + time(row), 0), Number(rows[0].wal)];
}

/** The cost of a commit of `turns` turns, each on its own key: the median of three rounds. */
async function measure(name, turns, { work, stores = [here], fresh = false }) {
  const state = () => ({ count: 0, text: text(100) });
  const kinds = stores.map((store) => new Cells(`${name} ${turns}`, { store, state }));
  let next = 0;
  const commit = (count, work) => {
    const first = next, cells = kinds[Math.floor(first / KEYS) % kinds.length];
    next += count;
    const key = (n) => `key${fresh ? first + n : (first + n) % KEYS}`;
    return Promise.all(Array.from({ length: count }, (_, n) => cells.turn(key(n), work)));
  };
  await commit(KEYS, add);
  const rounds = [];
  while (rounds.length < 3) {
    const before = await spent();
    for (let n = 0; n < COMMITS; n++) await commit(turns, work);
    rounds.push((await spent()).map((cost, n) => Math.round((cost - before[n]) / COMMITS)));
  }
  return rounds.sort((a, b) => a[0] - b[0])[1];
}

const add = (cell) => void cell.state.count++;
const RUNS = {
  "reads": { work: (cell) => cell.state.count },
  "writes": { work: add },
  "rewrites 1,000 bytes": { work: (cell) => void (cell.state.text = text(1000)) },
  "writes, and sends an event": { work: (cell) => cell.events.send(`${cell.state.count++}`) },
  "writes a cell that another replica has": { work: add, stores: [here, there] },
  "writes a new cell": { work: add, fresh: true },
};

console.log("| each turn | 1 turn, µs | WAL, bytes | 100 turns, µs | WAL, bytes |");
for (const [name, run] of Object.entries(RUNS)) {
  const costs = [...await measure(name, 1, run), ...await measure(name, 100, run)];
  console.log(`| ${name} | ${costs.join(" | ")} |`);
}
