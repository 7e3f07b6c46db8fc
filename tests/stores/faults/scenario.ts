// Runs service.ts under load while faults strike, and checks the history afterwards.
import { openPool, rowsOf } from "../../support/postgres.ts";
import { importMapFlags, ROOT, startProgram } from "../../support/program.ts";
import { until } from "../../support/serve.ts";
import { tempFolder } from "../each_store.ts";
import { startRelay } from "../relay.ts";
import { Clients, KEYS, picker } from "./clients.ts";
import { violations } from "./history.ts";

const LIVE_REPLICAS = "SELECT FROM pg_locks WHERE locktype = 'advisory' AND mode = 'ExclusiveLock'";

class Replica {
  url = "";
  #args;
  #program = null;

  constructor(...args) {
    this.#args = [
      "run",
      "-A",
      ...importMapFlags(),
      `${ROOT}tests/stores/faults/service.ts`,
      ...args,
    ];
  }

  /** Kills it first, if it runs. */
  async restart() {
    await this[Symbol.asyncDispose]();
    this.#program = await startProgram(Deno.execPath(), this.#args);
    this.url = this.#program.url;
  }

  signal(name) {
    this.#program.child.kill(name);
  }

  async [Symbol.asyncDispose]() {
    const program = this.#program;
    if (program === null) return;
    this.#program = null;
    await program[Symbol.asyncDispose]();
    if ((await program.exited).signal !== "SIGKILL") {
      throw new Error(`A replica ended by itself: ${program.output.stderr.slice(-2000)}`);
    }
  }
}

/** Kills all replicas, and has a new one run the timers that are left and show what is stored. */
async function judge(clients, replicas) {
  await clients[Symbol.asyncDispose]();
  for (const replica of replicas) await replica[Symbol.asyncDispose]();
  await replicas[0].restart();
  const get = async (path) => (await fetch(replicas[0].url + path)).json();
  await until(async () => await get("/timers-left") === false);
  const accounts = new Map();
  for (const key of KEYS) accounts.set(key, await get(`/accounts/${key}/log`));
  const count = (outcome) => clients.ops.filter((op) => op.outcome === outcome).length;
  const counts = { kept: count("kept"), undone: count("undone"), unknown: count("unknown") };
  counts.events = clients.streams.flat().length;
  return { wrong: violations(clients, accounts), counts };
}

/** One process on a SQLite file, killed `kills` times. Gives `{ wrong, counts }`. */
export async function killOnSqlite(seed, kills) {
  using temp = tempFolder();
  await using replica = new Replica(temp.path);
  await replica.restart();
  await using clients = new Clients([replica], seed);
  for (let n = 0, pick = picker(seed); n < kills; n++) {
    await clients.progress(pick([1, 30, 100, 300]));
    await replica.restart();
  }
  return await judge(clients, [replica]);
}

export const FAULTS = ["kill", "freeze", "cut", "mute", "restart", "crash"];

/** Three replicas on a new database of `cluster`, which suffer `faults` in turn. */
export async function strikeReplicas(cluster, seed, faults, mode = "fenced") {
  await using stack = new AsyncDisposableStack();
  await rowsOf(cluster.url, `CREATE DATABASE ${mode}_${seed}`);
  const url = cluster.url.replace(/postgres$/, `${mode}_${seed}`);
  const pool = stack.use(openPool(url)).on("error", () => {});
  const relays = [], replicas = [], pick = picker(seed);
  for (let n = 0; n < 3; n++) {
    relays.push(stack.use(await startRelay(url)));
    replicas.push(stack.use(new Replica(relays[n].url, mode)));
  }
  await Promise.all(replicas.map((replica) => replica.restart()));
  const clients = stack.use(new Clients(replicas, seed));

  for (const fault of faults) {
    await clients.progress(pick([20, 50, 100]));
    const n = pick([0, 1, 2]);
    const outlast = async () => {
      await until(async () => (await pool.query(LIVE_REPLICAS)).rows.length < 3);
      await clients.progress(50, n);
    };
    if (fault === "kill") await replicas[n].restart();
    else if (fault === "cut") relays[n].cut();
    else if (fault === "freeze") {
      replicas[n].signal("SIGSTOP");
      await outlast();
      replicas[n].signal("SIGCONT");
    } else if (fault === "mute") {
      await relays[n].muteAtWrite();
      await outlast();
      relays[n].mend();
    } else {
      await cluster.stop(fault === "crash" ? "SIGQUIT" : "SIGINT");
      await cluster.start();
    }
  }
  await clients.progress(50);
  return await judge(clients, replicas);
}
