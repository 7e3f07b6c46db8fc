import { assertEquals } from "@std/assert";
import { tempFolder } from "../stores/each_store.ts";
import { ROOT, runProgram } from "../support/program.ts";

Deno.test("a program ends once its turns are on disk, though timers wait and the store is open", async () => {
  using temp = tempFolder();
  const script = `${temp.folder}/main.js`;
  await Deno.writeTextFile(
    script,
    `import { Cells, sqliteStore } from ${JSON.stringify(`${ROOT}src/cells/mod.ts`)};
    new Cells("rooms", { store: sqliteStore("cells.db"), state: () => ({ n: 0 }) })
      .timer("tick", () => {})
      .turn("a", (cell) => (cell.schedule("tick", 3_600_000), console.log("%d", ++cell.state.n)));`,
  );
  const args = ["run", "--no-config", "--allow-read=.", "--allow-write=.", script];
  for (const stdout of ["1\n", "2\n"]) {
    const ended = await runProgram(Deno.execPath(), args, { cwd: temp.folder });
    assertEquals(ended, { code: 0, stdout, stderr: "" });
  }
});
