// Starts the server under test, and prints each measurement beside its bound.
import type { ServerOptions } from "../../mod.ts";
import { startProgram } from "../../tests/support/program.ts";
import { head, RawClient } from "../../tests/support/raw_client.ts";

export const MB = 1e6;
export const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

const figure = (value: number) => value.toLocaleString("en", { maximumFractionDigits: 1 });

export function note(name: string, value: number, unit = ""): void {
  console.log(`      ${name}: ${figure(value)}${unit}`);
}

/** A miss makes the process fail when it ends. */
export function atMost(name: string, value: number, bound: number, unit = ""): void {
  const met = value <= bound;
  if (!met) Deno.exitCode = 1;
  const verdict = met ? "ok  " : "MISS";
  console.log(`${verdict}  ${name}: ${figure(value)}${unit} (at most ${figure(bound)}${unit})`);
}

export type Subject = Awaited<ReturnType<typeof startSubject>>;

/** Runs a server of this folder in a process of its own, until disposed of. */
export async function startSubject(options: ServerOptions = {}, name = "server.ts") {
  const file = new URL(name, import.meta.url).pathname;
  const args = ["run", "-A", "--no-config", "--v8-flags=--expose-gc", file];
  const program = await startProgram(Deno.execPath(), [...args, JSON.stringify(options)]);
  const address = { hostname: "127.0.0.1", port: program.addr.port! };
  const { tls } = options;
  const connect = async (): Promise<RawClient> =>
    tls
      ? new RawClient(await Deno.connectTls({ ...address, caCerts: [tls.cert] }))
      : RawClient.connect(program);
  const ask = async (methodAndTarget: string) => {
    using client = await connect();
    await client.send(head(methodAndTarget));
    return (await client.response()).body;
  };
  return {
    ...program,
    async [Symbol.asyncDispose]() {
      program.child.kill("SIGTERM");
      await program.exited;
    },
    connect,
    ask,
    /** Starts to record `peakRss` and `gap`, until the next `stats()`. */
    sample: () => ask("POST /self/sample"),
    stats: async (): Promise<Record<string, number>> => JSON.parse(await ask("GET /self/stats")),
  };
}

/** Reads and drops input until the connection ends, and gives the number of bytes. */
export async function drain({ conn }: RawClient): Promise<number> {
  const buffer = new Uint8Array(256 * 1024);
  let length = 0;
  for (let count; (count = await conn.read(buffer)) !== null;) length += count;
  return length;
}
