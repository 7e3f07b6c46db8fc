// deno task soak [--scale=N] [PART…]
//
// Loads a server in a process of its own, on loopback, and fails if a measurement misses its bound.
// All parts take about three minutes; `--scale` multiplies the length of those that run for a set time.
import { cells, timers } from "./cells.ts";
import { fairness, idle, transfers, trickle } from "./costs.ts";
import { crowd, tls } from "./crowd.ts";
import { idleSockets, sockets } from "./sockets.ts";

const PARTS: Record<string, (scale: number) => Promise<void>> = {
  crowd,
  tls,
  fairness,
  transfers,
  idle,
  trickle,
  cells,
  timers,
  sockets,
  "idle-sockets": idleSockets,
};

const scaleFlag = Deno.args.find((arg) => arg.startsWith("--scale="));
const scale = Number(scaleFlag?.slice("--scale=".length) ?? 1);
const chosen = Deno.args.filter((arg) => arg !== scaleFlag);
if (!(scale > 0 && scale < 10_000) || chosen.some((name) => !Object.hasOwn(PARTS, name))) {
  console.error(`Usage: deno task soak [--scale=N] [${Object.keys(PARTS).join("] [")}]`);
  Deno.exit(2);
}

for (const name of chosen.length > 0 ? chosen : Object.keys(PARTS)) {
  console.log(`\n${name}`);
  await PARTS[name](scale);
}
console.log(Deno.exitCode === 0 ? "\nEvery bound was met" : "\nA bound was missed");
