// How the time of `deno check` grows with an app's routes, each with three zod schemas of its own.
//
//   deno run -A bench/typecheck.ts

const ROUNDS = 5;
const CONFIG = `${import.meta.dirname}/../deno.json`;

function route(i: number): string {
  return `
  .route("POST", "/things${i}/:id/:part${i}", {
    params: z.object({ id: z.coerce.number(), part${i}: z.string() }),
    query: z.object({ sort${i}: z.enum(["up", "down"]).default("up") }),
    json: z.object({ name${i}: z.string(), points: z.array(z.object({ x${i}: z.number() })) }),
  }, (ctx, req) => {
    ctx.total += req.valid.params.id + req.valid.json.points[0].x${i};
    return Response.ok(Json([req.params.part${i}, req.valid.query.sort${i}.length]));
  })`;
}

/** The random comment keeps Deno from reusing the result of an earlier check. */
function app(routes: number): string {
  return `// ${crypto.randomUUID()}
import { Json, Response, Server } from "@amoeba/amoeba";
import { z } from "zod";

new Server("127.0.0.1:0", { total: 0 })${
    Array.from({ length: routes }, (_, i) => route(i)).join("")
  };
`;
}

async function timeCheck(file: string, routes: number): Promise<number> {
  await Deno.writeTextFile(file, app(routes));
  const args = ["check", "--quiet", `--config=${CONFIG}`, file];
  const start = performance.now();
  const { success } = await new Deno.Command(Deno.execPath(), { args }).spawn().status;
  if (!success) throw new Error(`Cannot time ${routes} routes: they do not type-check`);
  return performance.now() - start;
}

const best = new Map([[1, Infinity], [30, Infinity], [300, Infinity]]);
const file = await Deno.makeTempFile({ suffix: ".ts" });
try {
  for (let round = 0; round < ROUNDS; round++) {
    for (const [routes, time] of best) {
      best.set(routes, Math.min(time, await timeCheck(file, routes)));
    }
  }
} finally {
  await Deno.remove(file);
}

const [one, small, large] = best.values();
console.log(`Best of ${ROUNDS} runs of deno check`);
for (const [routes, time] of best) {
  console.log(`${String(routes).padStart(4)} routes: ${time.toFixed(0)} ms`);
}
console.log(`300 against 30: ${(large / small).toFixed(1)} times as long`);
console.log(`Each further route, up to 30: ${((small - one) / 29).toFixed(1)} ms`);
console.log(`Each further route, up to 300: ${((large - small) / 270).toFixed(1)} ms`);
