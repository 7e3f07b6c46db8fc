// Other programs, and servers in a process of their own.
import config from "../../deno.json" with { type: "json" };

export const ROOT = new URL("../../", import.meta.url).pathname;

/** The flag that gives a child `deno` the import map that the tests run with. */
export function importMapFlags() {
  const map = Deno.env.get("IMPORT_MAP");
  return map ? [`--import-map=${map}`] : [];
}

/** Runs a program to its end, and gives `{ code, stdout, stderr }` with text. */
export async function runProgram(program, args, options = {}) {
  const env = { NO_COLOR: "1", ...options.env };
  const { code, stdout, stderr } = await new Deno.Command(program, { args, ...options, env })
    .output();
  const decoder = new TextDecoder();
  return { code, stdout: decoder.decode(stdout), stderr: decoder.decode(stderr) };
}

/**
 * Starts a program and waits for its "Listening on URL" line. Gives `{ url, addr, child, output,
 * exited }`, where `output` has `stdout` and `stderr` so far. Disposing of it kills the process.
 */
export async function startProgram(program, args, options = {}) {
  const env = { NO_COLOR: "1", ...options.env };
  const child = new Deno.Command(program, { cwd: ROOT, ...options, args, env, ...PIPES }).spawn();
  const output = { stdout: "", stderr: "" };
  const listening = Promise.withResolvers();
  const collect = async (name) => {
    for await (const text of child[name].pipeThrough(new TextDecoderStream())) {
      output[name] += text;
      const url = /^Listening on (\S+)\n/m.exec(output.stdout)?.[1];
      if (url) listening.resolve(url);
    }
  };
  let running = true;
  const exited = Promise.all([child.status, collect("stdout"), collect("stderr")]).then(([end]) => {
    running = false;
    listening.reject(new Error(`Exited with ${end.code} before listening: ${output.stderr}`));
    return end;
  });
  const url = await listening.promise;
  const addr = url.startsWith("unix:")
    ? { transport: "unix", path: url.slice("unix:".length) }
    : { transport: "tcp", hostname: new URL(url).hostname, port: Number(new URL(url).port) };
  const kill = async () => {
    try {
      if (running) child.kill("SIGKILL");
    } catch (error) {
      if (!/already terminated/.test(error.message)) throw error;
    }
    await exited;
  };
  return { url, addr, child, output, exited, [Symbol.asyncDispose]: kill };
}

const PIPES = { stdin: "null", stdout: "piped", stderr: "piped" };

/**
 * Starts the command of `deno task example:NAME`, on a free port. A shell runs it in place of
 * `deno task`, so that `child` is the server itself.
 */
export function startExample(name, { args = [], env = {}, ...options } = {}) {
  const run = ["exec deno run", ...importMapFlags()].join(" ");
  const script = `${config.tasks[`example:${name}`].replace("deno run", run)} "$@"`;
  const PATH = `${Deno.execPath().replace(/\/[^/]*$/, "")}:${Deno.env.get("PATH")}`;
  return startProgram("sh", ["-c", script, "sh", ...args], {
    ...options,
    env: { PORT: "0", PATH, ...env },
  });
}
