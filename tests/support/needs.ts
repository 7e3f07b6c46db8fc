// Tests that depend on something outside the repository: a program, or the conformance data.

/** The path of a program, looked for on PATH and in the system folders; or null. */
export function findProgram(name) {
  const folders = [...(Deno.env.get("PATH") ?? "").split(":"), "/usr/sbin"];
  for (const folder of folders) {
    try {
      if (Deno.statSync(`${folder}/${name}`).isFile) return `${folder}/${name}`;
    } catch {
      continue;
    }
  }
  return null;
}

/** Registers a test, which is ignored with the reason in its name when `missing` gives one. */
export function testUnless(missing, name, fn, options = {}) {
  Deno.test({ ...options, name: missing ? `${name} (${missing})` : name, ignore: !!missing, fn });
}

/** Registers a test that needs the given programs. */
export function testWithPrograms(programs, name, fn, options) {
  const absent = programs.filter((program) => findProgram(program) === null);
  testUnless(absent.length > 0 && `needs ${absent.join(" and ")} on PATH`, name, fn, options);
}

/** Registers a test that is given the cases of a JSON Lines file in CONFORMANCE_DIR. */
export function testWithCases(file, name, fn) {
  const folder = Deno.env.get("CONFORMANCE_DIR");
  testUnless(!folder && "needs CONFORMANCE_DIR", name, async () => {
    const text = await Deno.readTextFile(`${folder}/${file}`);
    await fn(text.trim().split("\n").map((line) => JSON.parse(line)));
  });
}
