// The server under test, which also reports on itself: server.ts OPTIONS_AS_JSON
import process from "node:process";
import { Json, Response, Route, Server } from "../../mod.ts";

/** Shared: a copy for each client would swing memory by 8 MiB as each came and went, and hide a leak. */
const LARGE = Response.ok(new Uint8Array(8 * 1024 * 1024));
const PIECE_SIZE = 64 * 1024;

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

async function* pieces(length: number) {
  for (; length > 0; length -= PIECE_SIZE) yield new Uint8Array(PIECE_SIZE).fill(97);
}

/** A file of zeros, which takes no room on disk. */
function sparseFile(length: number): string {
  const path = Deno.makeTempFileSync();
  Deno.truncateSync(path, length);
  addEventListener("unload", () => Deno.removeSync(path));
  return path;
}

await new Server("127.0.0.1:0", null, JSON.parse(Deno.args[0]))
  .route("GET", "/say/:word", (_, req) => Response.ok(req.params.word))
  .route("POST", "/length", (_, req) => Response.ok(`${req.body?.length}`))
  .route("GET", "/large", () => LARGE)
  .route("GET", "/download/:length", (_, req) => Response.ok(pieces(Number(req.params.length))))
  .route("GET", "/file/:length", (_, req) => Response.file(sparseFile(Number(req.params.length))))
  .route("POST", "/upload", { stream: true, bodyLimit: Infinity }, async (_, req) => {
    let length = 0;
    for await (const piece of req.stream) length += piece.length;
    return Response.ok(`${length}`);
  })
  .route("POST", "/sample", () => (startSampling(), Response.noContent()))
  .route(Route.concurrent("GET", "/stats", async () => Response.ok(Json(await stats()))))
  .run();
