// Runs the tasks `test`, `test:released` and `check`: with the real `@std` packages where JSR
// resolves, and with the adapters in this folder where it does not.
//
//   deno task test [PATHS and flags of `deno test`]
//   deno task check [FILES]   with files, checks their types alone; in a .md file, of its examples
//
//   OFFLINE=1         skips the look-up and uses the adapters
//   IMPORT_MAP=file   uses that import map instead, say one that points at a checkout of `@std`
//
// Each `deno` that a test starts finds the import map in force, if any, in IMPORT_MAP.
import config from "../../deno.json" with { type: "json" };

/** The folders that import `@std/http`, which has no adapter. */
const NEED_JSR = ["tests/std_http/", "examples/files/"];

const ADAPTERS = {
  "@std/assert": import.meta.resolve("./assert.ts"),
  "@std/testing/types": import.meta.resolve("./types.ts"),
};

async function deno(args: string[], options: Deno.CommandOptions = {}): Promise<boolean> {
  const status = await new Deno.Command(Deno.execPath(), { args, ...options }).spawn().status;
  return status.success;
}

function jsrResolves(): Promise<boolean> {
  const packages = Object.values(config.imports);
  const signal = AbortSignal.timeout(30_000);
  return deno(["cache", "--no-config", ...packages], { stdout: "null", stderr: "null", signal });
}

/** An import map replaces that of deno.json, and does not cover subpaths by itself. */
async function writeOfflineMap(): Promise<string> {
  const imports: Record<string, string> = { ...ADAPTERS };
  for (const [name, target] of Object.entries(config.scopes["file:///"])) {
    imports[name] = target;
    imports[`${name}/`] = `npm:/${target.slice("npm:".length)}/`;
  }
  const path = await Deno.makeTempFile({ suffix: ".json" });
  await Deno.writeTextFile(path, JSON.stringify({ imports }));
  return path;
}

function exampleEntries(skipped: string[]): string[] {
  return [...Deno.readDirSync("examples")]
    .filter((entry) => entry.isDirectory)
    .map((entry) => `examples/${entry.name}/`)
    .filter((folder) => !skipped.includes(folder));
}

function commands(task: string, args: string[], flags: string[], skipped: string[]): string[][] {
  if (task === "test") {
    const ignore = skipped.length > 0 ? [`--ignore=${skipped.join(",")}`] : [];
    return [["test", "--allow-all", "--no-check", ...flags, ...ignore, ...args]];
  }
  if (task === "released") {
    return [["run", "--allow-all", "tests/released/run.ts", skipped.join(","), ...args]];
  }
  if (args.length > 0) {
    const pages = args.filter((path) => path.endsWith(".md"));
    const code = args.filter((path) => !pages.includes(path));
    return [
      ...(code.length > 0 ? [["check", ...flags, ...code]] : []),
      ...(pages.length > 0 ? [["check", "--doc-only", ...flags, ...pages]] : []),
    ];
  }
  const entries = Object.values(config.exports);
  return [
    ["fmt", "--check"],
    ["lint"],
    ["check", ...flags, ...entries, ...exampleEntries(skipped), "tests/**/types_test.ts"],
    ["check", "--doc-only", ...flags, "README.md", "docs/", "mod.ts", "src/"],
    ["doc", "--lint", ...entries],
  ];
}

const [task, ...args] = Deno.args;
const givenMap = Deno.env.get("IMPORT_MAP");
const offline = !givenMap && (Deno.env.get("OFFLINE") === "1" || !(await jsrResolves()));
const map = offline ? await writeOfflineMap() : givenMap;
if (offline) {
  console.log(`No JSR: @std is replaced by tests/offline/. Not run: ${NEED_JSR.join(", ")}`);
}

let passed = true;
const flags = map ? [`--import-map=${map}`] : [];
for (const command of commands(task, args, flags, offline ? NEED_JSR : [])) {
  passed = (await deno(command, { env: map ? { IMPORT_MAP: map } : {} })) && passed;
}
if (offline) await Deno.remove(map!);
Deno.exit(passed ? 0 : 1);
