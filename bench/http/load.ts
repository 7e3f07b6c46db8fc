// One run of wrk, on the second core.
import type { Row } from "./report.ts";
import { outputOf, type RunningServer } from "./servers.ts";
import type { Workload } from "./workloads.ts";

export const CONNECTIONS = 128;
const WARM_UP_SECONDS = 2;
const LEAD_IN_SECONDS = 1;

export interface Sample {
  readonly rate: number;
  /** In milliseconds; null for pipelined requests, which wrk does not time one by one. */
  readonly p99: number | null;
  /** The server's processor time per request, in microseconds. */
  readonly cpu: number;
}

/** What wrk reports. Times are in microseconds. */
interface Load {
  readonly requests: number;
  readonly duration: number;
  readonly p99: number;
  readonly mean: number;
}

/** The wrk script of a workload. Its strings are ASCII, which JSON and Lua quote alike. */
export function scriptOf({ method, headers = {}, body, depth = 1 }: Workload): string {
  const quote = JSON.stringify;
  const batch = `function init() batch = string.rep(wrk.format(), ${depth}) end
    function request() return batch end`;
  return [
    `wrk.method = ${quote(method)}`,
    body === undefined ? "" : `wrk.body = ${quote(body)}`,
    ...Object.entries(headers).map(([name, value]) =>
      `wrk.headers[${quote(name)}] = ${quote(value)}`
    ),
    depth === 1 ? "" : batch,
    `function done(summary, latency)
      local e = summary.errors
      print("result", summary.requests, summary.duration, latency:percentile(99), latency.mean,
        e.connect + e.read + e.write + e.status + e.timeout)
    end`,
  ].join("\n");
}

/** Ends once the server has finished what was in flight. Throws if any request fails. */
export async function runLoad(
  server: RunningServer,
  workload: Workload,
  script: string,
  seconds: number,
): Promise<Load> {
  const wrk = ["wrk", "-t1", `-c${CONNECTIONS}`, `-d${seconds}`, "--timeout", "30", "-s", script];
  const output = await outputOf("taskset", "-c", "1", ...wrk, server.url + workload.target);
  for (let cpu = -1; server.cpuTime > cpu;) {
    cpu = server.cpuTime;
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
  const [requests, duration, p99, mean, errors] =
    /^result\s(.*)/m.exec(output)?.[1].split("\t").map(Number) ?? [];
  if (errors !== 0) {
    throw new Error(`Cannot measure ${server.name} on ${workload.name}: wrk says\n${output}`);
  }
  server.answered += requests;
  return { requests, duration, p99, mean };
}

export async function measure(
  server: RunningServer,
  workload: Workload,
  script: string,
  seconds: number,
): Promise<Sample> {
  // While the others had their rounds, its runtime has given memory back.
  await runLoad(server, workload, script, LEAD_IN_SECONDS);
  const cpuBefore = server.cpuTime;
  const { requests, duration, p99, mean } = await runLoad(server, workload, script, seconds);
  // wrk does not report a request that is never answered, so this counts those in flight that were
  // (Little's law). The rest of the connections are waiting for wrk itself.
  if (requests === 0 || (!workload.depth && requests / duration * mean < CONNECTIONS / 4)) {
    throw new Error(`Cannot measure ${server.name} on ${workload.name}: most connections hang`);
  }
  return {
    rate: requests / duration * 1e6,
    p99: workload.depth ? null : p99 / 1000,
    cpu: (server.cpuTime - cpuBefore) / requests,
  };
}

/** Warms the servers up, and measures them in turn, in alternating order. */
export async function runRounds(
  servers: readonly RunningServer[],
  workload: Workload,
  script: string,
  plan: { readonly rounds: number; readonly seconds: number },
): Promise<Row[]> {
  const samples = new Map(servers.map((server) => [server, [] as Sample[]]));
  console.error(`${workload.name}: all give the same answer; warming up`);
  for (const server of servers) await runLoad(server, workload, script, WARM_UP_SECONDS);
  for (let round = 1; round <= plan.rounds; round++) {
    const progress = [];
    for (const server of round % 2 === 1 ? servers : servers.toReversed()) {
      const sample = await measure(server, workload, script, plan.seconds);
      samples.get(server)!.push(sample);
      progress.push(`${server.name} ${Math.round(sample.rate)}`);
    }
    console.error(`${workload.name}: round ${round} of ${plan.rounds}: ${progress.join(", ")}`);
  }
  return Array.from(samples, ([server, samples]) => {
    return { server: server.name, samples, peakMemory: server.memory("VmHWM") };
  });
}
