// A kill under load (tests/stores/faults) seldom falls between two given commits. Here one falls
// after each commit in turn, and the next process repeats all the requests, as their clients would.
import { assert, assertEquals } from "@std/assert";
import { tempFolder } from "../stores/each_store.ts";
import { ROOT, runProgram } from "../support/program.ts";

const moduleOf = (path) => JSON.stringify(ROOT + path);

const SCRIPT = `
import { Json, Response, Server } from ${moduleOf("mod.ts")};
import { Cells, sqliteStore } from ${moduleOf("src/cells/mod.ts")};
import { partsOfStore } from ${moduleOf("src/stores/cell_store.ts")};

await using store = sqliteStore(Deno.args[0]);
const inner = partsOfStore(store).store, commit = inner.commit.bind(inner);
let left = Number(Deno.args[1]);
inner.commit = async (batch) => {
  const fenced = await commit(batch);
  if (--left === 0) Deno.kill(Deno.pid, "SIGKILL");
  return fenced;
};

const accounts = new Cells("accounts", { store, state: () => ({ balance: 0, rung: 0 }) })
  .route("POST", "/:to", { idempotent: true, also: (req) => [req.params.to] }, (from) => {
    from.schedule("ring", 0);
    from.others[0].state.balance++;
    return Response.ok(Json(--from.state.balance));
  })
  .timer("ring", (account) => account.state.rung++);
const server = new Server("127.0.0.1:0", {}).mount("/:account", accounts);

const answers = [];
for (const id of ["1", "2"]) {
  const init = { method: "POST", headers: { "idempotency-key": id } };
  answers.push(await (await server.fetch(new Request("http://localhost/a/b", init))).json());
}
while ((await inner.dueTimers("accounts", Infinity, 1, [])).due.length > 0) {
  await new Promise((resolve) => setTimeout(resolve, 1));
}
const states = await accounts.turn(["a", "b"], (both) => both.map((account) => account.state));
console.log(JSON.stringify({ answers, states }));
`;

Deno.test("after a kill between any two commits, repeats and timers take effect once", async () => {
  using temp = tempFolder();
  await Deno.writeTextFile(`${temp.folder}/main.js`, SCRIPT);
  const run = (...args) =>
    runProgram(Deno.execPath(), ["run", "--no-config", "-A", "main.js", ...args], {
      cwd: temp.folder,
    });
  let kills = 0;
  for (let survived = false; !survived;) {
    const file = `${kills}.db`;
    survived = (await run(file, `${kills + 1}`)).stdout !== "";
    if (!survived) kills++;
    const { stdout, stderr } = await run(file, "Infinity");
    assertEquals(stderr, "");
    assertEquals(JSON.parse(stdout), {
      answers: [-1, -2],
      states: [{ balance: -2, rung: 2 }, { balance: 2, rung: 0 }],
    });
  }
  assert(kills >= 3);
});
