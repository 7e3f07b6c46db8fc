// Cells on PostgreSQL beside Hono with one UPDATE a request.
//
//   deno task bench:postgres [PATTERN] [--rounds 3] [--seconds 5]
//
// The first server has core 0, and a second core 1. wrk has core 1, and PostgreSQL may use any.
// Every run has 128 connections in all, and afterwards the database must hold each answered write.
import { parseArgs } from "node:util";
import pg from "pg";
import { Cluster, findPostgres } from "../../examples/launcher/postgres.ts";
import { Program } from "../../examples/launcher/programs.ts";
import { outputOf } from "../http/servers.ts";

const { values: flags, positionals } = parseArgs({
  args: Deno.args,
  allowPositionals: true,
  options: { rounds: { type: "string", default: "3" }, seconds: { type: "string", default: "5" } },
});
const HERE = import.meta.dirname!;
const TIMEOUT = 10_000;

interface Run {
  readonly name: string;
  /** For each server, its first and last key. */
  readonly keys: [number, number][];
  readonly action?: "read" | "tell";
  /** Hono's. */
  readonly pool?: number;
}

const RUNS: Run[] = [
  { name: "1,000 keys, Hono, pool of 10", keys: [[1, 1000]], pool: 10 },
  { name: "1,000 keys, Hono, pool of 40", keys: [[1, 1000]], pool: 40 },
  { name: "1,000 keys, cells", keys: [[1, 1000]] },
  { name: "one key, Hono, pool of 2", keys: [[1, 1]], pool: 2 },
  { name: "one key, Hono, pool of 10", keys: [[1, 1]], pool: 10 },
  { name: "one key, cells", keys: [[1, 1]] },
  { name: "two replicas, routed by key", keys: [[1, 500], [501, 1000]] },
  { name: "two replicas, not routed", keys: [[1, 1000], [1, 1000]] },
  { name: "two replicas, one key", keys: [[1, 1], [1, 1]] },
  { name: "reads", keys: [[1, 1000]], action: "read" },
  { name: "writes with an event", keys: [[1, 1000]], action: "tell" },
];

const bin = findPostgres();
if (bin === null) throw new Error("Cannot run the benchmark: install PostgreSQL");
await using cluster = await Cluster.create(bin);
const pool = new pg.Pool({ connectionString: cluster.url });
await using _ending = { [Symbol.asyncDispose]: () => pool.end() };
const valueOf = async (text: string) => Number(Object.values((await pool.query(text)).rows[0])[0]);

async function start(core: number, program: string, setting: number) {
  const deno = [Deno.execPath(), "run", "-A", `${HERE}/${program}`, cluster.url, `${setting}`];
  const server = new Program(program, "taskset", { args: ["-c", `${core}`, ...deno] });
  const [, url] = await server.ready(/^Listening on (\S+)\n/m);
  return { url, server, [Symbol.asyncDispose]: () => server.stop("SIGKILL") };
}

/** In microseconds. For a process that has ended, 0. */
function cpuTime(pid: number): number {
  try {
    const fields = Deno.readTextFileSync(`/proc/${pid}/stat`).split(") ")[1].split(" ");
    return (Number(fields[11]) + Number(fields[12])) * 10_000;
  } catch {
    return 0;
  }
}

const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

async function load({ name, keys, action }: Run, urls: string[], seconds: number) {
  const results = await Promise.all(urls.map(async (url, n) => {
    const wrk = ["wrk", "-t1", `-c${128 / urls.length}`, `-d${seconds}`, "--timeout", "30"];
    const script = ["-s", `${HERE}/keys.lua`, url, "--", ...keys[n], action ?? "add", n + 1];
    const output = await outputOf("taskset", "-c", "1", ...wrk, ...script.map(String));
    const [requests, duration, p99, errors] =
      /^result\s(.*)/m.exec(output)?.[1].split("\t").map(Number) ?? [];
    if (errors !== 0) throw new Error(`Cannot measure ${name}: wrk says\n${output}`);
    return { requests, rate: requests / duration * 1e6, p99 };
  }));
  return {
    requests: sum(results.map(({ requests }) => requests)),
    rate: sum(results.map(({ rate }) => rate)),
    p99: Math.max(...results.map(({ p99 }) => p99)) / 1000,
  };
}

async function measure(run: Run): Promise<number[]> {
  await using stack = new AsyncDisposableStack();
  await pool.query("DROP SCHEMA public CASCADE; CREATE SCHEMA public; CHECKPOINT");
  const program = run.pool ? "hono.mjs" : "amoeba.ts", servers = [];
  for (const core of run.keys.keys()) {
    servers.push(stack.use(await start(core, program, run.pool ?? TIMEOUT)));
  }
  const urls = servers.map(({ url }) => url), pids = servers.map(({ server }) => server.pid);
  const leadIn = await load(run, urls, 2);
  const { rows } = await pool.query("SELECT pid FROM pg_stat_activity");
  const costs = async () => [
    sum(pids.map(cpuTime)),
    sum(rows.map(({ pid }: { pid: number }) => cpuTime(pid))),
    await valueOf("SELECT pg_current_wal_lsn() - '0/0'"),
  ];
  const before = await costs(),
    { requests, rate, p99 } = await load(run, urls, Number(flags.seconds));
  const each = (await costs()).map((cost, n) => (cost - before[n]) / requests);
  const saved = await valueOf(
    run.pool
      ? "SELECT sum(count) FROM rooms"
      : "SELECT sum((state::json ->> 'count')::integer) FROM amoeba_cells",
  );
  if (run.action !== "read" && saved < leadIn.requests + requests) {
    throw new Error(`Cannot measure ${run.name}: it saved only ${saved} writes`);
  }
  return [rate, p99, ...each];
}

/** How long a key goes unserved after its owner gets `signal`, in milliseconds. */
async function takeover(signal: Deno.Signal): Promise<number> {
  await using owner = await start(0, "amoeba.ts", TIMEOUT);
  await using other = await start(1, "amoeba.ts", TIMEOUT);
  const add = async (url: string, key: string) => {
    const response = await fetch(`${url}/rooms/${key}/add`, { method: "POST" });
    await response.body?.cancel();
    return response.ok;
  };
  if (!await add(other.url, "r2") || !await add(owner.url, "r1")) throw new Error("Cannot add");
  Deno.kill(owner.server.pid, signal);
  const began = performance.now();
  while (!await add(other.url, "r1") && performance.now() < began + 3 * TIMEOUT);
  return Math.round(performance.now() - began);
}

const wanted = new RegExp(positionals[0] ?? "");
const runs = RUNS.filter(({ name }) => wanted.test(name)), samples = runs.map((): number[][] => []);
for (let round = 0; round < Number(flags.rounds); round++) {
  for (const [n, run] of runs.entries()) samples[n].push(await measure(run));
}
console.log("| run | a second | p99, ms | server, µs | PostgreSQL, µs | WAL, bytes |");
console.log("| --- | --: | --: | --: | --: | --: |");
for (const [n, { name }] of runs.entries()) {
  // The round with the median rate. Costs are for each request.
  const [rate, ...rest] = samples[n].sort((a, b) => a[0] - b[0])[samples[n].length >> 1];
  const row = [name, Math.round(rate).toLocaleString("en"), ...rest.map((one) => one.toFixed(1))];
  console.log(`| ${row.join(" | ")} |`);
}
for (const signal of wanted.test("takeover") ? ["SIGKILL", "SIGSTOP"] as const : []) {
  console.log(`takeover after ${signal}, with a timeout of 10 s: ${await takeover(signal)} ms`);
}
