// Runs an example as two replicas behind nginx, sharing one PostgreSQL. Without DATABASE_URL, it starts
// a PostgreSQL of its own, whose data is deleted at the end.
import { fileURLToPath } from "node:url";
import { Cluster, findPostgres } from "./postgres.ts";
import { findProgram, freePort, Program } from "./programs.ts";

export interface Service {
  readonly replica: URL;
  /** It includes listen.conf and replicas.conf, which are written beside a copy of it. */
  readonly nginxConf: URL;
  /** The variables that a replica reads, beyond its address and those of `pg`. */
  readonly env?: readonly string[];
  /** A folder that it reads. */
  readonly files?: URL;
}

function showOutput(program: Program): void {
  program.onOutput = (text) => {
    const lines = text.split("\n").filter((line) => line !== "" && !line.includes(" [notice] "));
    for (const line of lines) console.error("%s", `[${program.name}] ${line}`);
  };
}

function publicAddress(): string {
  const host = (Deno.env.get("HOST")?.trim() || "127.0.0.1").replace(/^\[(.*)\]$/, "$1");
  const port = Deno.env.get("PORT")?.trim() || "3000";
  try {
    if (!/^\d+$/.test(port) || Number(port) > 65535) throw new Error("PORT must be 0 to 65535");
    return `${host.includes(":") ? `[${host}]` : host}:${freePort(host, Number(port))}`;
  } catch (error) {
    throw new Error(`Cannot listen on ${host}:${port}: ${(error as Error).message}`);
  }
}

function databaseAddress(databaseUrl: string): string {
  const url = URL.parse(databaseUrl);
  if (url?.protocol.startsWith("postgres") && /^[^%,]+$/.test(url.hostname)) {
    return `${url.hostname}:${url.port || 5432}`;
  }
  throw new Error("Cannot use DATABASE_URL: write it as postgres://user:password@host:5432/name");
}

/** A replica may listen on loopback, reach the database, and read the variables that `pg` reads. */
function startReplica(name: string, service: Service, databaseUrl: string): Program {
  const permissions = [
    `--allow-net=127.0.0.1:0,${databaseAddress(databaseUrl)}`,
    `--allow-env=${["HOST,PORT,DATABASE_URL,PG*,USER,NODE_PG_FORCE_NATIVE", ...service.env ?? []]}`,
    ...service.files ? [`--allow-read=${fileURLToPath(service.files)}`] : [],
  ];
  return new Program(name, Deno.execPath(), {
    args: ["run", ...permissions, fileURLToPath(service.replica)],
    env: { HOST: "127.0.0.1", PORT: "0", DATABASE_URL: databaseUrl },
  });
}

async function startNginx(path: string, folder: string, address: string, replicas: string[]) {
  await Deno.writeTextFile(`${folder}/listen.conf`, `listen ${address};\n`);
  const servers = replicas.map((replica) => `server ${replica};\n`).join("");
  await Deno.writeTextFile(`${folder}/replicas.conf`, servers);
  return new Program("nginx", path, { args: ["-p", folder, "-c", "nginx.conf", "-e", "stderr"] });
}

async function serve(service: Service, interrupted: Promise<void>): Promise<void> {
  const givenUrl = Deno.env.get("DATABASE_URL")?.trim();
  const nginxPath = findProgram("nginx") ?? findProgram("nginx", ["/usr/sbin"]);
  const postgresBin = findPostgres();
  const missing = [];
  if (nginxPath === null) missing.push("nginx (apt install nginx)");
  if (!givenUrl && postgresBin === null) {
    missing.push("PostgreSQL's initdb (apt install postgresql, or set DATABASE_URL)");
  }
  if (missing.length > 0) throw new Error(`Cannot start: missing ${missing.join(" and ")}`);
  const address = publicAddress();

  // Whatever has been started is stopped in reverse order, however this function ends.
  await using started = new AsyncDisposableStack();
  const databaseUrl = givenUrl || started.use(await Cluster.create(postgresBin!)).url;
  const replicas = [1, 2].map((n) =>
    started.use(startReplica(`replica ${n}`, service, databaseUrl))
  );
  const addresses = [];
  for (const replica of replicas) {
    const [, listening] = await replica.ready(/^Listening on http:\/\/(\S+)\n/m);
    addresses.push(listening);
    console.log(`Started ${replica.name} on ${listening}, process ${replica.pid}`);
    showOutput(replica);
    // Ctrl-C stops a PostgreSQL of our own first, and a replica would report that as an outage.
    if (!givenUrl) interrupted.then(() => replica.onOutput = () => {});
    replica.exited.then(() => console.log(`Stopped ${replica.name}`));
  }

  const folder = await Deno.makeTempDir({ prefix: "amoeba-nginx-" });
  started.defer(() => Deno.remove(folder, { recursive: true }));
  await Deno.copyFile(service.nginxConf, `${folder}/nginx.conf`);
  const nginx = started.use(await startNginx(nginxPath!, folder, address, addresses));
  await nginx.ready(/start worker process/);
  showOutput(nginx);
  console.log(`Listening on http://${address}`);

  const ended = Promise.race([nginx.exited, Promise.all(replicas.map(({ exited }) => exited))]);
  const failed = await Promise.race([interrupted.then(() => false), ended.then(() => true)]);
  if (failed) throw new Error("Cannot go on: nginx, or every replica, has stopped");
}

/** Serves until a signal, and then stops all that it has started. */
export async function launch(service: Service): Promise<void> {
  const interrupted = Promise.withResolvers<void>();
  let wasInterrupted = false;
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    Deno.addSignalListener(signal, () => {
      wasInterrupted = true;
      interrupted.resolve();
    });
  }
  try {
    await serve(service, interrupted.promise);
  } catch (error) {
    // Ctrl-C stops the other programs too, which is then no failure.
    if (!wasInterrupted) {
      console.error("%s", (error as Error).message);
      Deno.exitCode = 1;
    }
  }
}
