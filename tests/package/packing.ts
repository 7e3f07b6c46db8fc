// The package as `deno publish` and `deno pack` see it.
import { assertEquals } from "@std/assert";
import { ROOT, runProgram } from "../support/program.ts";

/** Runs a program, and fails the test unless it succeeds. Gives all that it printed. */
export async function succeed(program, args, options) {
  const { code, stdout, stderr } = await runProgram(program, args, options);
  assertEquals(code, 0, `${program} ${args.join(" ")} failed:\n${stdout}${stderr}`);
  return stdout + stderr;
}

/** The paths, from the root, of the files that would be published. Slow types fail it. */
export async function publishedFiles() {
  const args = ["publish", "--dry-run", "--allow-dirty"];
  const output = await succeed(Deno.execPath(), args, { cwd: ROOT });
  return [...output.matchAll(/^ +file:\/\/(\S+) \(/gm)].map(([, path]) => path.slice(ROOT.length));
}

/** Writes the npm tarball into `folder`, and gives its path. */
export async function pack(folder) {
  const path = `${folder}/amoeba.tgz`;
  await succeed(Deno.execPath(), ["pack", "--allow-dirty", "--output", path], { cwd: ROOT });
  return path;
}
