// Checks that what was written against the first release works with today's source. It takes that
// release from git history, puts today's mod.ts and src/ in place of its own, and then type-checks
// its examples and the programs in its docs, and runs its black-box tests.
//
//   deno task test:released                everything
//   deno task test:released tests/sql/     the released tests under these paths
//   deno task test:released types          the type checks
import { cpSync, globSync } from "node:fs";
import today from "../../deno.json" with { type: "json" };
import { findProgram } from "../support/needs.ts";
import { importMapFlags, ROOT, runProgram } from "../support/program.ts";
import { withoutInternals } from "./black_box.ts";
import { EXCEPTIONS } from "./exceptions.ts";

const RELEASE = "dde1b746f7e2d593009622a807771dfdceb8f1a3";
/** These test the repository, or the adapters for `@std`, and not what the package does. */
const NOT_BLACK_BOX = ["tests/package/", "tests/offline/"];

async function hasHistory(): Promise<boolean> {
  if (findProgram("git") === null) return false;
  return (await runProgram("git", ["cat-file", "-e", RELEASE], { cwd: ROOT })).code === 0;
}

async function passes(program: string, args: string[], cwd = "."): Promise<boolean> {
  return (await new Deno.Command(program, { args, cwd }).spawn().status).success;
}

/** The examples in the doc comments of the source, as Markdown. */
function commentPrograms(): string {
  return globSync(["mod.ts", "src/**/*.ts"])
    .flatMap((path) => Deno.readTextFileSync(path).match(/^ *\* ```ts\n[^]*?```$/gm) ?? [])
    .map((block) => block.replace(/^ *\* ?/gm, ""))
    .join("\n\n");
}

/** Fills the current folder with the release, around today's source. */
async function assemble(): Promise<void> {
  const archive = ["archive", `--output=${Deno.cwd()}/release.tar`, RELEASE];
  if (!await passes("git", archive, ROOT) || !await passes("tar", ["xf", "release.tar"])) {
    throw new Error(`Cannot unpack ${RELEASE}`);
  }
  Deno.writeTextFileSync("docs/comments.md", commentPrograms());
  Deno.removeSync("src", { recursive: true });
  for (const path of ["mod.ts", "src"]) cpSync(ROOT + path, path, { recursive: true });

  const config = JSON.parse(Deno.readTextFileSync("deno.json"));
  Deno.writeTextFileSync("deno.json", JSON.stringify({ ...config, exports: today.exports }));
  const entries = Object.values<string>(config.exports);
  for (const path of globSync("tests/**/*_test.ts")) {
    Deno.writeTextFileSync(path, withoutInternals(Deno.readTextFileSync(path), entries));
  }
  for (const { file } of EXCEPTIONS) Deno.statSync(file);
}

function commands(paths: string[], skipped: string[]): string[][] {
  const flags = importMapFlags();
  const examples = globSync("examples/*").filter((folder) => !skipped.includes(`${folder}/`));
  const programs = [...examples, "tests/**/types_test.ts", "tests/package/counter_service.ts"];
  const checks = [
    ["check", "--quiet", ...flags, ...programs],
    ["check", "--quiet", "--doc-only", ...flags, "README.md", "docs/"],
  ];
  const tests = paths.filter((path) => path !== "types");
  const ignore = `--ignore=${[...NOT_BLACK_BOX, ...skipped].join(",")}`;
  const preload = `--preload=${import.meta.resolve("./leave_out.ts")}`;
  const test = ["test", "--allow-all", "--no-check", ...flags, preload, ignore, ...tests];
  if (paths.length === 0) return [...checks, test];
  return [...paths.includes("types") ? checks : [], ...tests.length > 0 ? [test] : []];
}

if (!await hasHistory()) {
  console.log(`The released programs ... ignored (needs git, and ${RELEASE} in its history)`);
  Deno.exit(0);
}

// The first argument comes from tests/offline/run.ts: the folders that cannot run without JSR.
const [skipped, ...paths] = Deno.args;
const folder = Deno.makeTempDirSync({ prefix: "amoeba-released-" });
try {
  Deno.chdir(folder);
  await assemble();
  for (const command of commands(paths, skipped.split(",").filter(Boolean))) {
    if (!await passes(Deno.execPath(), command)) Deno.exitCode = 1;
  }
} finally {
  Deno.chdir(ROOT);
  Deno.removeSync(folder, { recursive: true });
}
console.log(Deno.exitCode === 0 ? "The released programs pass" : "A released program fails");
