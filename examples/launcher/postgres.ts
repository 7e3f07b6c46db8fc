// A throwaway PostgreSQL cluster, in a temporary folder and on a free loopback port.
import { findProgram, freePort, Program } from "./programs.ts";

/** Debian keeps the server's programs off PATH, in a folder for each version. */
function debianFolders(): string[] {
  try {
    return [...Deno.readDirSync("/usr/lib/postgresql")]
      .sort((a, b) => Number(b.name) - Number(a.name))
      .map(({ name }) => `/usr/lib/postgresql/${name}/bin`);
  } catch {
    return [];
  }
}

/** The folder that has `initdb` and `postgres`, or null. */
export function findPostgres(): string | null {
  return findProgram("initdb", debianFolders())?.replace(/\/initdb$/, "") ?? null;
}

/** PostgreSQL refuses to run as root. */
function owner(): { uid?: number; gid?: number } {
  if (Deno.uid() !== 0) return {};
  const ids = /^postgres:[^:]*:(\d+):(\d+):/m.exec(Deno.readTextFileSync("/etc/passwd"));
  if (ids === null) throw new Error("Cannot start PostgreSQL as root: there is no postgres user");
  return { uid: Number(ids[1]), gid: Number(ids[2]) };
}

/** Disposing of it stops the server and deletes its data. */
export class Cluster {
  readonly #bin: string;
  readonly #owner = owner();
  readonly #folder = Deno.makeTempDirSync({ prefix: "amoeba-postgres-" });
  readonly #password = crypto.randomUUID();
  readonly #port = freePort();
  #server: Program | null = null;
  readonly url: string = `postgres://postgres:${this.#password}@127.0.0.1:${this.#port}/postgres`;

  /** Creates a cluster with the programs in `bin`, and starts it. */
  static async create(bin: string): Promise<Cluster> {
    await using stack = new AsyncDisposableStack();
    const cluster = stack.use(new Cluster(bin));
    await cluster.#initialize();
    await cluster.start();
    stack.move();
    return cluster;
  }

  private constructor(bin: string) {
    this.#bin = bin;
  }

  #run(program: string, args: string[]): Program {
    // In the C locale, its messages are the English ones that are waited for.
    const options = { ...this.#owner, args, cwd: this.#folder, env: { LC_ALL: "C" } };
    return new Program("PostgreSQL", `${this.#bin}/${program}`, options);
  }

  async #initialize(): Promise<void> {
    const { uid = null, gid = null } = this.#owner;
    await Deno.writeTextFile(`${this.#folder}/password`, this.#password, { mode: 0o600 });
    await Deno.chown(`${this.#folder}/password`, uid, gid);
    await Deno.chown(this.#folder, uid, gid);
    const login = ["--username=postgres", "--pwfile=password", "--auth=scram-sha-256"];
    const initdb = this.#run("initdb", ["--pgdata=data", "--encoding=UTF8", "--no-sync", ...login]);
    await initdb.ready(/^Success/m);
    await initdb.exited;
  }

  async start(): Promise<void> {
    const sockets = ["-h", "127.0.0.1", "-p", `${this.#port}`, "-k", ""];
    this.#server = this.#run("postgres", ["-D", "data", ...sockets]);
    await this.#server.ready(/ready to accept connections/);
  }

  /** SIGINT shuts down cleanly without waiting for clients. SIGQUIT is as good as a crash. */
  async stop(signal: "SIGINT" | "SIGQUIT" = "SIGINT"): Promise<void> {
    await this.#server?.stop(signal);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.stop();
    await Deno.remove(this.#folder, { recursive: true });
  }
}
