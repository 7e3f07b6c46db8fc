// Property tests are seeded and quick. `deno task fuzz` sets FUZZ_SECONDS and FUZZ_SEED to run each
// of them for that long from another seed.
import * as fc from "fast-check";

/** Asserts a fast-check property, sync or async. */
export function checkProperty(property, numRuns = 300) {
  const seconds = Number(Deno.env.get("FUZZ_SECONDS") ?? 0);
  const seed = Number(Deno.env.get("FUZZ_SEED") ?? 9112);
  if (seconds === 0) return fc.assert(property, { seed, numRuns });
  const plugins = [fc.interruptAfterTimeLimit(seconds * 1000)];
  return fc.assert(property, { seed, numRuns: 1e9, plugins });
}
