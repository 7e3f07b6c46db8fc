// The memory that an idle keep-alive connection adds to a server.
import type { RunningServer } from "./servers.ts";
import { HELLO } from "./workloads.ts";

export const IDLE_CONNECTIONS = 10_000;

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

/** Bytes of resident memory per connection, each after one request. */
export async function idleMemory(server: RunningServer): Promise<number> {
  using connections = new DisposableStack();
  const connect = async () =>
    connections.use(await Deno.connect({ hostname: "127.0.0.1", port: server.port }));
  const settled = async () => {
    await new Promise((resolve) => setTimeout(resolve, 1000));
    return server.memory("VmRSS");
  };
  const first = await connect();
  for (let i = 0; i < 1000; i++) await ask(first);
  const before = await settled();
  for (let i = 0; i < IDLE_CONNECTIONS; i++) await ask(await connect());
  const after = await settled();
  // The oldest is still open, so none was closed to make room.
  await ask(first);
  return (after - before) / IDLE_CONNECTIONS;
}
