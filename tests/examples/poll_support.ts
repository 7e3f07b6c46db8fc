// The poll in a process of its own, on a database in a temporary folder.
import { assertEquals } from "@std/assert";
import { importMapFlags, ROOT, runProgram, startExample } from "../support/program.ts";

export const LUNCH = ["Lunch?", "Pizza", "Sushi", "Tacos"];

/** A folder with `path` for a database in it. `start` serves a poll; `run` waits for its exit. */
export function pollFolder() {
  const folder = Deno.makeTempDirSync();
  const path = `${folder}/poll.db`;
  return {
    folder,
    path,
    start: (args = LUNCH, env = {}) =>
      startExample("poll", { args, env: { POLL_DB: path, ...env } }),
    run(args = LUNCH, env = {}) {
      env = { PORT: "0", POLL_DB: path, ...env };
      const grants = ["read", "write"].map((kind) => `--allow-${kind}=${env.POLL_DB}`);
      const flags = [...importMapFlags(), "--allow-net", "--allow-env", ...grants];
      const main = `${ROOT}examples/poll/main.ts`;
      const signal = AbortSignal.timeout(30_000);
      return runProgram(Deno.execPath(), ["run", ...flags, main, ...args], { env, signal });
    },
    [Symbol.dispose]: () => Deno.removeSync(folder, { recursive: true }),
  };
}

export async function results({ url }) {
  return await (await fetch(`${url}/poll`)).json();
}

export async function tally(server) {
  return (await results(server)).options.map((option) => option.votes);
}

/** Gives `{ status, body, cookie }`, with the cookie as it is sent back. */
export async function vote({ url }, option, headers = {}) {
  const body = JSON.stringify({ option });
  const response = await fetch(`${url}/vote`, { method: "POST", body, headers });
  const cookie = response.headers.get("set-cookie")?.split(";")[0] ?? null;
  return { status: response.status, body: await response.json(), cookie };
}

/** The data of each event of `/events`. */
export async function* events({ url }) {
  const { body } = await fetch(`${url}/events`);
  let pending = "";
  for await (const text of body.pipeThrough(new TextDecoderStream())) {
    const lines = (pending + text).split("\n");
    pending = lines.pop();
    for (const line of lines) if (line.startsWith("data: ")) yield JSON.parse(line.slice(6));
  }
}

export async function stop(server) {
  server.child.kill("SIGTERM");
  assertEquals([(await server.exited).code, server.output.stderr], [0, ""]);
}

/** Checks that a run failed with one line, which has these words. */
export function assertRefused({ code, stdout, stderr }, words) {
  const oneLine = /^Cannot [^\n]+\n$/.test(stderr) && stderr.includes(words);
  assertEquals({ code, stdout, oneLine }, { code: 1, stdout: "", oneLine: true }, stderr);
}
