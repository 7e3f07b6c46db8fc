// The memory that an idle keep-alive connection adds to a server.
import type { RunningServer } from "./servers.ts";
import { HELLO } from "./workloads.ts";

export const IDLE_CONNECTIONS = 10_000;
/** V8 grows its young generation while the connections come, and gives that back within a minute. */
export const IDLE_SECONDS = [1, 60];

const REQUEST = new TextEncoder().encode(`GET ${HELLO.target} HTTP/1.1\r\nHost: bench\r\n\r\n`);

async function ask(conn: Deno.Conn): Promise<void> {
  await conn.write(REQUEST);
  const buffer = new Uint8Array(1024);
  for (let text = ""; !text.endsWith(HELLO.answer.body);) {
    const count = await conn.read(buffer);
    if (count === null) throw new Error("Cannot measure idle connections: the server closed one");
    text += new TextDecoder().decode(buffer.subarray(0, count));
  }
}

/** Bytes of resident memory per connection, each after one request, at `IDLE_SECONDS`. */
export async function idleMemory(server: RunningServer): Promise<number[]> {
  using connections = new DisposableStack();
  const connect = async () =>
    connections.use(await Deno.connect({ hostname: "127.0.0.1", port: server.port }));
  const memoryIn = async (seconds: number) => {
    await new Promise((resolve) => setTimeout(resolve, seconds * 1000));
    return server.memory("VmRSS");
  };
  const first = await connect();
  for (let i = 0; i < 1000; i++) await ask(first);
  const before = await memoryIn(1);
  for (let i = 0; i < IDLE_CONNECTIONS; i++) await ask(await connect());
  const after = await Promise.all(IDLE_SECONDS.map(memoryIn));
  // The oldest is still open, so none was closed to make room or for being idle.
  await ask(first);
  return after.map((memory) => (memory - before) / IDLE_CONNECTIONS);
}
