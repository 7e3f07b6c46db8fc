// deno task bench:sockets [echo] [fanout] [idle] [--rounds=3] [--seconds=3] [--settle=60]
//
// WebSocket servers side by side, each on the first core, with load.c on the second. It needs Linux,
// cc, Node, and 20,000 file descriptors for "idle".
import { parseArgs } from "node:util";
import { FrameClient } from "../../tests/sockets/support.ts";
import { frame, PONG } from "../../tests/websocket/frames.ts";
import { table } from "../http/report.ts";
import { outputOf } from "../http/servers.ts";

const HERE = import.meta.dirname!;
const BUN = `${HERE}/peers/node_modules/@oven/bun-linux-x64/bin/bun`;
const SERVERS: Record<string, string[]> = {
  amoeba: [Deno.execPath(), "run", "-A", `${HERE}/amoeba.ts`],
  Deno: [Deno.execPath(), "run", "-A", `${HERE}/peers/deno.mjs`],
  Bun: [BUN, `${HERE}/peers/bun.mjs`],
  ws: ["node", `${HERE}/peers/ws.mjs`],
};
const SOCKETS: Record<string, number> = { echo: 128, fanout: 1000, idle: 4000 };
const WARM_UP_SOCKETS = 500;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: "string", default: "3" },
    seconds: { type: "string", default: "3" },
    settle: { type: "string", default: "60" },
  },
});

const pause = (seconds: number) => new Promise((resolve) => setTimeout(resolve, seconds * 1000));
const connect = (port: number) => Deno.connect({ hostname: "127.0.0.1", port });

/** Starts a server, which ends with `stack`. */
async function start(name: string, stack: AsyncDisposableStack) {
  const probe = Deno.listen({ hostname: "127.0.0.1", port: 0 }), { port } = probe.addr;
  probe.close();
  const args = ["-c", "0", ...SERVERS[name]], env = { PORT: String(port) };
  const child = new Deno.Command("taskset", { args, env, stdout: "null", stderr: "null" }).spawn();
  stack.adopt(child, async () => (child.kill("SIGKILL"), void await child.status));
  for (let tries = 0; tries < 400; tries++, await pause(0.05)) {
    const conn = await connect(port).catch(() => null);
    if (conn !== null) return (conn.close(), { name, port, pid: child.pid });
  }
  throw new Error(`Cannot start ${name}: run ${SERVERS[name].join(" ")} to see why`);
}

async function throughput(workload: string, load: string): Promise<string> {
  await using stack = new AsyncDisposableStack();
  const servers = await Promise.all(Object.keys(SERVERS).map((name) => start(name, stack)));
  const rates = new Map(servers.map(({ name }) => [name, [] as number[]]));
  // The first round warms up. Servers alternate, so that a slow spell of the machine hits all.
  for (let round = 0; round <= Number(values.rounds); round++) {
    for (const { name, port } of servers) {
      const args = [workload, port, SOCKETS[workload], round === 0 ? 1 : values.seconds];
      const rate = Number(await outputOf("taskset", "-c", "1", load, ...args.map(String)));
      if (!(rate > 0)) throw new Error(`Cannot measure ${name}: the load failed`);
      if (round > 0) rates.get(name)!.push(rate);
    }
  }
  const middle = (name: string) => rates.get(name)!.sort((a, b) => a - b)[+values.rounds >> 1];
  const shown = (rate: number) => rate.toLocaleString("en-US");
  return table([
    [`${workload}, ${SOCKETS[workload]} sockets`, "messages/s", "least", "most", "× Deno"],
    ...Array.from(rates, ([name, all]) => [
      name,
      ...[middle(name), Math.min(...all), Math.max(...all)].map(shown),
      (middle(name) / middle("Deno")).toFixed(2),
    ]),
  ]);
}

/** Answers pings, as a browser does, since servers let go of a client that does not. */
async function answerPings(client: FrameClient): Promise<never> {
  for (;;) {
    const { ping } = await client.next();
    if (ping !== undefined) await client.send(frame(PONG, ping));
  }
}

/** KiB of resident memory for each socket that has joined a room: at once, and after `settle`. */
async function idleMemory(name: string): Promise<string[]> {
  await using stack = new AsyncDisposableStack();
  const { port, pid } = await start(name, stack);
  const resident = () =>
    Number(/VmRSS:\s*(\d+)/.exec(Deno.readTextFileSync(`/proc/${pid}/status`))![1]);
  const open = async () => {
    const client = new FrameClient(stack.use(await connect(port)));
    await client.open("/fanout").catch((cause: unknown) => {
      throw new Error(`Cannot measure ${name}: it refused a socket`, { cause });
    });
    // This ends with its socket. One that ends early shows in the count of descriptors.
    answerPings(client).catch(() => {});
  };
  for (let i = 0; i < WARM_UP_SOCKETS; i++) await open();
  const before = resident(), figures = [name];
  for (let i = 0; i < SOCKETS.idle; i++) await open();
  const descriptors = () => [...Deno.readDirSync(`/proc/${pid}/fd`)].length;
  for (const seconds of [1, Number(values.settle) - 1]) {
    await pause(seconds);
    if (descriptors() < WARM_UP_SOCKETS + SOCKETS.idle) {
      throw new Error(`Cannot measure ${name}: it closed sockets`);
    }
    figures.push(((resident() - before) / SOCKETS.idle).toFixed(1));
  }
  return figures;
}

async function prepare(load: string): Promise<void> {
  const steps = [
    [Deno.execPath(), "install", "--quiet"],
    ["chmod", "+x", BUN],
    ["cc", "-O2", "-o", load, "../load.c"],
  ];
  for (const [program, ...args] of steps) {
    const step = new Deno.Command(program, { args, cwd: `${HERE}/peers` }).spawn();
    if (!(await step.status).success) throw new Error(`Cannot prepare: ${program} failed`);
  }
}

const workloads = positionals.length > 0 ? positionals : Object.keys(SOCKETS);
if (!workloads.every((name) => name in SOCKETS)) {
  throw new RangeError(`Cannot run ${workloads}: the workloads are echo, fanout and idle`);
}
const load = await Deno.makeTempFile({ prefix: "amoeba-load-" });
try {
  await prepare(load);
  for (const workload of workloads) {
    if (workload !== "idle") console.log(`${await throughput(workload, load)}\n`);
    else {
      const rows = await Promise.all(Object.keys(SERVERS).map(idleMemory));
      console.log(
        table([["KiB for an idle socket", "after 1 s", `after ${values.settle} s`], ...rows]),
      );
    }
  }
} finally {
  await Deno.remove(load);
}
