// `deno task fuzz [SECONDS]` runs every property test for about that long in all (default 60), from
// a new seed or from FUZZ_SEED. Only running them shows how many properties there are, so a short
// first round measures that, and later rounds share out the time that is left.

const ROOT = new URL("../", import.meta.url);
/** Seconds for each property in the first round. */
const FIRST_SHARE = 0.25;

function* propertyFiles(folder: string): Generator<string> {
  for (const { name, isDirectory } of Deno.readDirSync(new URL(folder, ROOT))) {
    if (isDirectory) yield* propertyFiles(`${folder}${name}/`);
    else if (name.endsWith("_test.ts") && hasProperties(folder + name)) yield folder + name;
  }
}

/** Properties also stand beside ordinary tests, and some files check theirs through a helper. */
function hasProperties(path: string): boolean {
  return path.endsWith("_property_test.ts") ||
    Deno.readTextFileSync(new URL(path, ROOT)).includes("support/property.ts");
}

function fail(reason: string): never {
  console.error(`Cannot fuzz: ${reason}`);
  Deno.exit(2);
}

async function runRound(files: string[], seed: number, share: number): Promise<void> {
  const env = { FUZZ_SEED: String(seed), FUZZ_SECONDS: share.toFixed(2) };
  console.log(`Seed ${seed}, ${env.FUZZ_SECONDS} s for each property in ${files.length} files`);
  const args = ["task", "--quiet", "test", ...files];
  const { success } = await new Deno.Command(Deno.execPath(), { args, env, cwd: ROOT }).spawn()
    .status;
  if (success) return;
  const variables = `FUZZ_SEED=${seed} FUZZ_SECONDS=${Math.ceil(share * 2)}`;
  console.error(`To repeat the failure: ${variables} deno task test FILE`);
  Deno.exit(1);
}

const total = Number(Deno.args[0] ?? 60);
if (Deno.args.length > 1 || !(total > 0 && total < Infinity)) {
  fail(
    `expected the seconds to run for, as in "deno task fuzz 600", found "${Deno.args.join(" ")}"`,
  );
}
const firstSeed = Number(Deno.env.get("FUZZ_SEED") || Math.floor(Math.random() * 2 ** 30));
if (!Number.isInteger(firstSeed)) fail("FUZZ_SEED must be an integer");

const files = [...propertyFiles("tests/")].sort();
const elapsed = () => performance.now() / 1000;
let seed = firstSeed;
for (let share = FIRST_SHARE; share >= FIRST_SHARE; seed++) {
  const start = elapsed();
  await runRound(files, seed, share);
  share *= (total - elapsed()) / (elapsed() - start);
}
console.log(`No failure in ${Math.round(elapsed())} s, with seeds ${firstSeed} to ${seed - 1}`);
