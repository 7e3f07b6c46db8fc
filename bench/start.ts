// deno run -A bench/start.ts [CHECKOUT…]
//
// What a server with one route costs: the time from starting `deno` to its first answer, with a warm
// cache, and its resident memory then. Other checkouts, such as a release, take turns with this one.
import { startProgram } from "../tests/support/program.ts";
import { head, roundTrip } from "../tests/support/raw_client.ts";

const ROUNDS = 31;
const MEMORY = "`${Deno.memoryUsage().rss}`";

const amoeba = (root: string) => `
  import { Response, Server } from ${JSON.stringify(`${Deno.realPathSync(root)}/mod.ts`)};
  await new Server("127.0.0.1:0", {}).route("GET", "/", () => Response.ok(${MEMORY})).run();`;
const BARE = `Deno.serve({
    hostname: "127.0.0.1",
    port: 0,
    onListen: ({ port }) => console.log("Listening on http://127.0.0.1:" + port),
  }, () => new Response(${MEMORY}));`;

const folder = Deno.makeTempDirSync();
const subjects = [
  ["Deno.serve", BARE],
  ["this checkout", amoeba(`${import.meta.dirname}/..`)],
  ...Deno.args.map((root) => [root, amoeba(root)]),
].map(([name, source], i) => {
  Deno.writeTextFileSync(`${folder}/${i}.ts`, source);
  return { name, file: `${i}.ts`, ms: [] as number[], mb: [] as number[] };
});

// The first two rounds fill Deno's caches.
for (let round = -2; round < ROUNDS; round++) {
  for (const { file, ms, mb } of subjects) {
    const start = performance.now(), args = ["run", "--allow-net", file];
    await using server = await startProgram(Deno.execPath(), args, { cwd: folder });
    const { body } = await roundTrip(server, head("GET /"));
    if (round < 0) continue;
    ms.push(performance.now() - start);
    mb.push(Number(body) / 1e6);
  }
}
Deno.removeSync(folder, { recursive: true });

function quartiles(values: number[]): string {
  values.sort((a, b) => a - b);
  const [low, median, high] = [1, 2, 3].map((n) => values[ROUNDS * n >> 2].toFixed(1));
  return `${median} (${low} to ${high})`;
}

console.log(`The median of ${ROUNDS} starts, and the middle half`);
for (const { name, ms, mb } of subjects) {
  console.log(`${name}: ${quartiles(ms)} ms, ${quartiles(mb)} MB`);
}
