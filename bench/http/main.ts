// The comparison with other servers. Progress goes to standard error, and the tables to standard output.
import { parseArgs } from "node:util";
import { IDLE_CONNECTIONS, IDLE_SECONDS, idleMemory } from "./idle.ts";
import { CONNECTIONS, runRounds, scriptOf } from "./load.ts";
import { chartOf, type Result, table, tableOf } from "./report.ts";
import { addRevision, prepare, RunningServer } from "./servers.ts";
import { checkAnswer, HELLO, type Workload, WORKLOADS } from "./workloads.ts";

const NAMES = [...WORKLOADS.map(({ name }) => name), "idle"];
const USAGE =
  `deno task bench:http [workload…] [--servers amoeba,Hono | --against REVISION] [--rounds 5] [--seconds 3] [--chart FILE]
Workloads: ${NAMES.join(", ")}
Servers: ${HELLO.servers.join(", ")}`;

interface Plan {
  readonly rounds: number;
  readonly seconds: number;
  readonly servers: readonly string[] | null;
  /** A revision of amoeba that takes the place of the peers. */
  readonly against: string | null;
  /** For scripts and databases. */
  readonly folder: string;
}

/** The servers that take part in a workload. Those of "routes" are both amoeba. */
function serversOf(name: string, plan: Plan): string[] {
  if (plan.against !== null && name !== "routes") return ["amoeba", plan.against];
  const all = WORKLOADS.find((workload) => workload.name === name)?.servers ?? ["amoeba", "Hono"];
  return all.filter((server) =>
    plan.servers?.includes(name === "routes" ? "amoeba" : server) ?? true
  );
}

async function runWorkload(workload: Workload, plan: Plan): Promise<Result> {
  const script = `${plan.folder}/${workload.name}.lua`;
  await Deno.writeTextFile(script, scriptOf(workload));
  await using stack = new AsyncDisposableStack();
  const servers = [];
  for (const name of serversOf(workload.name, plan)) {
    const server = stack.use(new RunningServer(name, workload, plan.folder));
    await server.ready();
    await checkAnswer(workload, name, server.url);
    servers.push(server);
  }
  const rows = await runRounds(servers, workload, script, plan);
  if (workload.name === "durable") servers.forEach((server) => server.checkSaved());
  return { workload: workload.name, base: plan.against ?? workload.servers[1], rows };
}

async function runIdle(plan: Plan): Promise<string> {
  const sizes = new Map<string, number[]>();
  for (const name of serversOf("idle", plan)) {
    console.error(`idle: ${name}, for ${IDLE_SECONDS.at(-1)} s`);
    await using server = new RunningServer(name, HELLO, plan.folder);
    await server.ready();
    sizes.set(name, await idleMemory(server));
  }
  const base = sizes.get("Hono");
  const cells = (size: number, i: number) => [
    (size / 1000).toFixed(1),
    base ? (size / base[i]).toFixed(2) : "-",
  ];
  return table([
    [
      `${IDLE_CONNECTIONS.toLocaleString("en-US")} idle connections`,
      ...IDLE_SECONDS.flatMap((seconds) => [`KB each after ${seconds} s`, "× Hono"]),
    ],
    ...Array.from(sizes, ([name, values]) => [name, ...values.flatMap(cells)]),
  ]);
}

function count(name: string, text: string): number {
  if (/^[1-9]\d{0,2}$/.test(text)) return Number(text);
  throw new Error(`Cannot use --${name} ${text}: expected a whole number from 1 to 999`);
}

function checkNames(kind: string, names: readonly string[], known: readonly string[]): void {
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw new Error(`Cannot find the ${kind} "${unknown}": there are ${known.join(", ")}`);
  }
}

async function main(folder: string): Promise<void> {
  const { values, positionals } = parseArgs({
    args: Deno.args,
    allowPositionals: true,
    options: {
      servers: { type: "string" },
      against: { type: "string" },
      rounds: { type: "string", default: "5" },
      seconds: { type: "string", default: "3" },
      chart: { type: "string" },
      help: { type: "boolean" },
    },
  });
  if (values.help) return console.log(USAGE);
  const rounds = count("rounds", values.rounds), seconds = count("seconds", values.seconds);
  const servers = values.servers?.split(",") ?? null;
  const plan = { rounds, seconds, servers, against: values.against ?? null, folder };
  checkNames("workload", positionals, NAMES);
  checkNames("server", plan.servers ?? [], HELLO.servers);
  const possible = NAMES.filter((name) => serversOf(name, plan).length > 0);
  const empty = positionals.find((name) => !possible.includes(name));
  if (empty) throw new Error(`Cannot run ${empty}: none of those servers takes part in it`);
  const names = positionals.length > 0 ? positionals : possible;
  // A path that cannot be written fails now, and not after the run.
  if (values.chart) await Deno.writeTextFile(values.chart, "", { append: true });

  console.log(await prepare());
  if (plan.against !== null) await addRevision(plan.against, folder);
  console.log(`${CONNECTIONS} connections, medians of ${rounds} rounds of ${seconds} s`);
  const results = [];
  for (const workload of WORKLOADS.filter(({ name }) => names.includes(name))) {
    results.push(await runWorkload(workload, plan));
    console.log(`\n${tableOf(results.at(-1)!)}`);
  }
  if (names.includes("idle")) console.log(`\n${await runIdle(plan)}`);
  if (values.chart) await Deno.writeTextFile(values.chart, chartOf(results));
}

const folder = await Deno.makeTempDir({ prefix: "amoeba-bench-" });
try {
  await main(folder);
} catch (error) {
  console.error((error as Error).message);
  Deno.exitCode = 1;
} finally {
  await Deno.remove(folder, { recursive: true });
}
