// One run of wrk, on the second core.
import { outputOf, type RunningServer } from "./servers.ts";
import type { Workload } from "./workloads.ts";

export const CONNECTIONS = 128;

export interface Sample {
  readonly rate: number;
  /** In milliseconds; null for pipelined requests, which wrk does not time one by one. */
  readonly p99: number | null;
  /** The server's processor time per request, in microseconds. */
  readonly cpu: number;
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
      print("result", summary.requests, summary.duration, latency:percentile(99),
        e.connect + e.read + e.write + e.status + e.timeout)
    end`,
  ].join("\n");
}

/** Throws if any request fails. */
export async function measure(
  server: RunningServer,
  workload: Workload,
  script: string,
  seconds: number,
): Promise<Sample> {
  const cpuBefore = server.cpuTime;
  const wrk = ["wrk", "-t1", `-c${CONNECTIONS}`, `-d${seconds}`, "--timeout", "30", "-s", script];
  const output = await outputOf("taskset", "-c", "1", ...wrk, server.url + workload.target);
  const [requests, micros, p99, errors] =
    /^result\s(.*)/m.exec(output)?.[1].split("\t").map(Number) ?? [];
  if (errors !== 0 || requests === 0) {
    throw new Error(`Cannot measure ${server.name} on ${workload.name}: wrk says\n${output}`);
  }
  // It finishes what is in flight before the next server gets the core.
  let cpuAfter;
  do {
    cpuAfter = server.cpuTime;
    await new Promise((resolve) => setTimeout(resolve, 100));
  } while (server.cpuTime > cpuAfter);
  return {
    rate: requests / micros * 1e6,
    p99: workload.depth ? null : p99 / 1000,
    cpu: (cpuAfter - cpuBefore) / requests,
  };
}
