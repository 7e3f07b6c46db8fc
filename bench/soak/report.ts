// The routes by which a server under test reports on itself.
import process from "node:process";
import { Group, Json, Response, Route } from "../../mod.ts";

const collectGarbage: () => void = Reflect.get(globalThis, "gc");

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

let peakRss = 0;
/** The processor time between the runs of a timer, which a busy machine does not inflate. */
let gaps: number[] = [];
let sampler: ReturnType<typeof setInterval> | undefined;

function startSampling(): void {
  let last = cpuMs();
  gaps = [];
  peakRss = 0;
  sampler = setInterval(() => {
    gaps.push(cpuMs() - last);
    peakRss = Math.max(peakRss, Deno.memoryUsage().rss);
    last = cpuMs();
  }, 1);
}

async function stats() {
  const cpu = cpuMs();
  clearInterval(sampler);
  // Buffers are freed some time after the collection that finds them, so it takes the least of several.
  let live = Infinity;
  for (let i = 0; i < 3; i++) {
    await new Promise((resolve) => setTimeout(resolve, 20));
    collectGarbage();
    collectGarbage();
    const { heapUsed, external } = Deno.memoryUsage();
    live = Math.min(live, heapUsed + external);
  }
  return {
    rss: Deno.memoryUsage().rss,
    peakRss,
    live,
    descriptors: [...Deno.readDirSync("/dev/fd")].length,
    gap: gaps.sort((a, b) => a - b)[Math.floor(gaps.length * 0.95)] ?? 0,
    cpuBefore: cpu,
    cpuAfter: cpuMs(),
  };
}

/** `counts` is the server's own tally, which /stats gives beside its measurements. */
export function report(counts: Record<string, number> = {}): Group<unknown> {
  return new Group<unknown>()
    .route("POST", "/sample", () => (startSampling(), Response.noContent()))
    .route(Route.concurrent("GET", "/stats", async () => {
      return Response.ok(Json({ ...await stats(), ...counts }));
    }));
}
