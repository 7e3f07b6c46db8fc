// CPU-heavy work on a pool of threads, while other requests are answered at once.
//
//   deno task example:offload
//   curl 'http://127.0.0.1:3000/primes?below=30000000'   # takes a while; Ctrl-C cancels it
//   curl http://127.0.0.1:3000/status                    # meanwhile, in another terminal
import { HttpError, Json, Response, Route, Server } from "@amoeba/amoeba";
import { Piscina } from "piscina";
import { z } from "zod";
import type { Job } from "./worker.ts";

// One core is left for the server.
const threads = Math.min(Math.max(navigator.hardwareConcurrency - 1, 1), 4);
const capacity = threads * 8;

const pool = new Piscina<Job, number | null>({
  filename: import.meta.resolve("./worker.ts"),
  minThreads: threads,
  maxThreads: threads,
  // The threads would otherwise need permission to read the environment.
  env: {},
});

/** Deno cannot end a thread that is in a loop, so the job watches a flag and ends itself. */
function countPrimes(below: number, signal: AbortSignal): Promise<number | null> {
  const cancelled = new Int32Array(new SharedArrayBuffer(4));
  const cancel = () => Atomics.store(cancelled, 0, 1);
  if (signal.aborted) cancel();
  else signal.addEventListener("abort", cancel);
  return pool.run({ below, cancelled });
}

const host = Deno.env.get("HOST") || "127.0.0.1";
const port = Deno.env.get("PORT") || "3000";
const address = host.includes(":") && host[0] !== "[" ? `[${host}]:${port}` : `${host}:${port}`;

const jobs = { pending: 0, done: 0, cancelled: 0, failed: 0 };
const query = z.object({ below: z.coerce.number().int().min(0).max(200_000_000) });

await new Server(address, jobs)
  .route("GET", "/status", (ctx) => Response.ok(Json({ ...ctx, capacity })))
  .route(Route.concurrent("GET", "/primes", { query }, async (turn, req) => {
    await turn((ctx) => {
      if (ctx.pending >= capacity) {
        throw new HttpError(503, "too many jobs are waiting", { headers: { "Retry-After": 5 } });
      }
      ctx.pending++;
    });
    let outcome: "done" | "cancelled" | "failed" = "failed";
    try {
      const { below } = req.valid.query;
      const count = await countPrimes(below, req.signal);
      outcome = count === null ? "cancelled" : "done";
      req.signal.throwIfAborted();
      return Response.ok(Json({ below, count }));
    } finally {
      await turn((ctx) => {
        ctx.pending--;
        ctx[outcome]++;
      });
    }
  }))
  .run();

// Jobs that outlasted the shutdown have been cancelled, so this does not wait long.
await pool.close();
