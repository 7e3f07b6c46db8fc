// A read waits for the answer before it to leave, and in a crowd for one more pass. A request that
// has arrived meanwhile must not be lost.
import { assertEquals } from "@std/assert";
import { Response, Server } from "../../mod.ts";
import { head } from "../support/raw_client.ts";
import { basicServer, MIB, sent, tempFolder } from "./fixtures.ts";

/** A Unix socket takes a fixed amount, and delivers it at once. */
const unixServer = (folder, options) =>
  basicServer({}, new Server(`unix:${folder.path}/a.sock`, null, options));

/** How many bytes a Unix socket takes while nobody reads. */
async function socketCapacity(folder) {
  const address = { transport: "unix", path: `${folder.path}/probe.sock` };
  using listener = Deno.listen(address);
  using writer = await Deno.connect(address);
  using _reader = await listener.accept();
  return await writer.write(new Uint8Array(8 * MIB));
}

function block(ms) {
  for (const end = performance.now() + ms; performance.now() < end;);
}

/** Clients that have each had an answer. */
async function crowdOf(listener, stack, size) {
  const clients = [];
  for (let i = 0; i < size; i++) {
    clients.push(stack.use(await sent(listener, head("GET /say/a"))));
    await clients[i].response();
  }
  return clients;
}

const sendAll = (clients, data) => Promise.all(clients.map((client) => client.send(data)));
const nextBodies = (clients) =>
  Promise.all(clients.map((client) => client.response().then(({ body }) => body, String)));

Deno.test("an upload is read while the end of the answer before it waits for the client", async () => {
  using folder = tempFolder();
  const size = await socketCapacity(folder) + 20_000;
  await using listener = unixServer(folder, { stallTimeout: 2000 }).listen();
  using client = await sent(listener, head(`GET /bytes/${size}`));
  await client.conn.read(new Uint8Array(1));
  await client.send(head("POST /length", `Content-Length: ${2 * MIB}`) + "a".repeat(2 * MIB));
  await client.through("\r\n\r\n");
  await client.take(size);
  assertEquals((await client.response()).body, `${2 * MIB}`);
});

Deno.test("a shutdown answers a busy crowd's requests that have already arrived", async () => {
  for (let round = 0; round < 12; round++) {
    using folder = tempFolder();
    using stack = new DisposableStack();
    const answered = Promise.withResolvers();
    let count = 0;
    const listener = unixServer(folder).route("GET", "/count", () => {
      if (++count === clients.length) answered.resolve();
      return Response.ok("counted");
    }).listen();
    const clients = await crowdOf(listener, stack, 40);
    await sendAll(clients, head("GET /count"));
    await answered.promise;
    await sendAll(clients, head("GET /say/b"));
    const finished = listener.shutdown();
    // Each pass outlasts the shortest timer, as under load.
    for (let pass = 0; pass < round % 4; pass++) {
      await new Promise((resolve) => setImmediate(resolve));
      block(2);
    }
    setTimeout(() => block(2));
    queueMicrotask(() => block(2));
    const bodies = [await nextBodies(clients), await nextBodies(clients)];
    await finished;
    assertEquals(bodies, [clients.map(() => "counted"), clients.map(() => "b")]);
  }
});
