// Starts the servers, each on the first core, and reads what the kernel knows of them.
import { DatabaseSync } from "node:sqlite";
import type { Workload } from "./workloads.ts";

const HERE = import.meta.dirname!;
const PEERS = `${HERE}/peers`;
const BUN = `${PEERS}/node_modules/@oven/bun-linux-x64/bin/bun`;
const DENO = [Deno.execPath(), "run", "--allow-all"];

const COMMANDS: Record<string, { command: string[]; env?: Record<string, string> }> = {
  "amoeba": { command: [...DENO, `${HERE}/amoeba.ts`] },
  "10 routes": { command: [...DENO, `${HERE}/amoeba.ts`], env: { ROUTES: "10" } },
  "1,000 routes": { command: [...DENO, `${HERE}/amoeba.ts`], env: { ROUTES: "1000" } },
  "ceiling": { command: [...DENO, `${HERE}/ceiling.ts`] },
  "Deno.serve": { command: [...DENO, `${PEERS}/deno_serve.mjs`] },
  "Hono": { command: [...DENO, `${PEERS}/hono.mjs`] },
  "Oak": { command: [...DENO, `${PEERS}/oak.mjs`] },
  "Fastify": { command: ["node", `${PEERS}/fastify.mjs`] },
  "Bun": { command: [BUN, `${PEERS}/bun.mjs`] },
};

/** `/proc` counts processor time in hundredths of a second. */
const MICROSECONDS_PER_TICK = 10_000;

/** What a program prints. It throws, naming the fix, if the program is missing. */
export async function outputOf(program: string, ...args: string[]): Promise<string> {
  try {
    const { stdout } = await new Deno.Command(program, { args, cwd: PEERS }).output();
    return new TextDecoder().decode(stdout).trim();
  } catch (cause) {
    throw new Error(`Cannot run ${program}: install it and put it on PATH`, { cause });
  }
}

/** Installs the peers, and gives the version of everything that takes part. */
export async function prepare(): Promise<string> {
  if (Deno.build.os !== "linux" || navigator.hardwareConcurrency < 2) {
    throw new Error("Cannot run the benchmark: it needs Linux and two cores");
  }
  const install = new Deno.Command(Deno.execPath(), { args: ["install", "--quiet"], cwd: PEERS });
  if (!(await install.spawn().status).success) throw new Error("Cannot install the peers from npm");
  await Deno.chmod(BUN, 0o755);
  const { imports } = JSON.parse(await Deno.readTextFile(`${PEERS}/deno.json`));
  return [
    `Deno ${Deno.version.deno}`,
    `Node ${await outputOf("node", "--version")}`,
    ...Object.values<string>(imports).map((specifier) => specifier.slice("npm:".length)),
    (await outputOf("wrk", "--version")).split(" [")[0],
    /model name\s*: (.*)/.exec(await Deno.readTextFile("/proc/cpuinfo"))?.[1],
  ].join(", ");
}

/** Adds a server, or gives one another command. It must listen on the port in `PORT`. */
export function addServer(name: string, command: string[]): void {
  COMMANDS[name] = { command };
}

/** Adds amoeba as it was at a git revision, as a server of that name. */
export async function addRevision(revision: string, folder: string): Promise<void> {
  const archive = `${folder}/revision.tar`;
  await outputOf("git", "-C", `${HERE}/../..`, "archive", "-o", archive, revision);
  if (Deno.statSync(archive).size === 0) throw new Error(`Cannot find the revision ${revision}`);
  await outputOf("tar", "xf", archive, "-C", folder);
  addServer(revision, [...DENO, `${folder}/bench/http/amoeba.ts`]);
}

function fixedReply({ answer, depth = 1 }: Workload): string {
  const fields = { ...answer.headers, "Date": new Date().toUTCString() };
  const lines = Object.entries(fields).map(([name, value]) => `${name}: ${value}\r\n`).join("");
  const head = `HTTP/1.1 ${answer.status} OK\r\n${lines}Content-Length: ${answer.body.length}\r\n`;
  return `${head}\r\n${answer.body}`.repeat(depth);
}

export class RunningServer implements AsyncDisposable {
  readonly port: number;
  /** How many requests the load has had answered. */
  answered = 0;
  readonly #database: string;
  readonly #child: Deno.ChildProcess;
  #exited = false;

  /** `folder` is for its files. */
  constructor(readonly name: string, workload: Workload, folder: string) {
    {
      using probe = Deno.listen({ hostname: "127.0.0.1", port: 0 });
      this.port = probe.addr.port;
    }
    this.#database = `${folder}/${name}.db`;
    const { command, env } = COMMANDS[name];
    this.#child = new Deno.Command("taskset", {
      args: ["-c", "0", ...command],
      env: {
        PORT: String(this.port),
        NODE_ENV: "production",
        ...name === "ceiling" && { REPLY: fixedReply(workload) },
        ...workload.name === "durable" && { DATABASE: this.#database },
        ...workload.env,
        ...env,
      },
      stdout: "null",
      stderr: Deno.env.get("VERBOSE") ? "inherit" : "null",
    }).spawn();
    this.#child.status.then(() => this.#exited = true);
  }

  get url(): string {
    return `http://127.0.0.1:${this.port}`;
  }

  async ready(): Promise<void> {
    for (let tries = 0; tries < 600 && !this.#exited; tries++) {
      try {
        return (await Deno.connect({ hostname: "127.0.0.1", port: this.port })).close();
      } catch {
        await new Promise((resolve) => setTimeout(resolve, 50));
      }
    }
    throw new Error(`Cannot start ${this.name}: set VERBOSE=1 to see why`);
  }

  /** Throws unless the durable workload's database has a row for each answer. */
  checkSaved(): void {
    using db = new DatabaseSync(this.#database, { readOnly: true });
    const rows = Number(db.prepare("SELECT count(*) AS rows FROM notes").get()!.rows);
    if (rows >= this.answered) return;
    throw new Error(`Cannot measure ${this.name}: it saved ${rows} of ${this.answered} notes`);
  }

  /** User and system time so far, in microseconds. */
  get cpuTime(): number {
    const fields = Deno.readTextFileSync(`/proc/${this.#child.pid}/stat`).split(") ")[1].split(" ");
    return (Number(fields[11]) + Number(fields[12])) * MICROSECONDS_PER_TICK;
  }

  /** Resident memory in bytes: now, or at its highest. */
  memory(which: "VmRSS" | "VmHWM"): number {
    const status = Deno.readTextFileSync(`/proc/${this.#child.pid}/status`);
    return Number(new RegExp(`${which}:\\s*(\\d+)`).exec(status)![1]) * 1024;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (!this.#exited) this.#child.kill("SIGKILL");
    await this.#child.status;
  }
}
