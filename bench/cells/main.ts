// Cells beside Durable Objects on workerd, and beside Hono with SQLite. All sync before they answer.
//
//   deno task bench:cells [add] [wait] [--servers amoeba,workerd,Hono] [--rounds 5] [--seconds 3]
//
// "add" increments a room's count, and "wait" awaits 10 ms first, so 128 connections can reach
// 12,800 a second. Requests go round 1,000 rooms.
import { parseArgs } from "node:util";
import { runRounds, scriptOf } from "../http/load.ts";
import { tableOf } from "../http/report.ts";
import { addServer, RunningServer } from "../http/servers.ts";
import type { Workload } from "../http/workloads.ts";

const KEYS = 1000;
const PEERS = `${import.meta.dirname}/peers`;
const WORKERD = `${PEERS}/node_modules/@cloudflare/workerd-linux-64/bin/workerd`;
const DENO = [Deno.execPath(), "run", "--allow-all"];
const SERVE = 'exec "$0" serve "$1" -s "http=127.0.0.1:$PORT" -d "data=$FOLDER"';

addServer("amoeba", [...DENO, `${import.meta.dirname}/amoeba.ts`]);
addServer("Hono", [...DENO, `${PEERS}/hono.mjs`]);
addServer("workerd", ["sh", "-c", SERVE, WORKERD, `${PEERS}/workerd.capnp`]);

const { values, positionals } = parseArgs({
  args: Deno.args,
  allowPositionals: true,
  options: {
    servers: { type: "string", default: "amoeba,workerd,Hono" },
    rounds: { type: "string", default: "5" },
    seconds: { type: "string", default: "3" },
  },
});
const plan = { rounds: Number(values.rounds), seconds: Number(values.seconds) };

/** Throws unless the rooms' counts cover every request that was answered. */
async function checkCounted(server: RunningServer): Promise<void> {
  let total = 0;
  for (let key = 1; key <= KEYS; key++) {
    total += (await (await fetch(`${server.url}/rooms/r${key}/count`)).json()).count;
  }
  if (total >= server.answered) return;
  throw new Error(`Cannot measure ${server.name}: it counted ${total} of ${server.answered}`);
}

async function compare(name: string): Promise<string> {
  await using stack = new AsyncDisposableStack();
  const folder = await Deno.makeTempDir({ prefix: "amoeba-bench-" });
  stack.defer(() => Deno.remove(folder, { recursive: true }));
  const workload: Workload = {
    name,
    method: "POST",
    target: "/",
    answer: { status: 200, headers: {}, body: '{"count":1}' },
    servers: values.servers.split(","),
    env: { FOLDER: folder },
  };
  const script = `${folder}/load.lua`;
  await Deno.writeTextFile(
    script,
    `${scriptOf(workload)}
    local all, last = {}, 0
    function init()
      for key = 1, ${KEYS} do all[key] = wrk.format(nil, "/rooms/r" .. key .. "/${name}", nil, "") end
    end
    function request() last = last % ${KEYS} + 1; return all[last] end`,
  );
  const servers = workload.servers.map((of) => stack.use(new RunningServer(of, workload, folder)));
  for (const server of servers) {
    await server.ready();
    // Making a room costs workerd a file, which is no part of what is compared.
    for (let key = 1; key <= KEYS; key++) {
      const response = await fetch(`${server.url}/rooms/r${key}/add`, { method: "POST" });
      const body = await response.text();
      if (body !== workload.answer.body) throw new Error(`${server.name} answered ${body}`);
      server.answered++;
    }
  }
  const rows = await runRounds(servers, workload, script, plan);
  for (const server of servers) await checkCounted(server);
  return tableOf({ workload: name, base: "workerd", rows });
}

const install = new Deno.Command(Deno.execPath(), { args: ["install", "--quiet"], cwd: PEERS });
if (!(await install.spawn().status).success) throw new Error("Cannot install the peers from npm");
await Deno.chmod(WORKERD, 0o755);
for (const name of positionals.length > 0 ? positionals : ["add", "wait"]) {
  console.log(`${await compare(name)}\n`);
}
