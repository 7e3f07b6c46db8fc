import { assert, assertEquals, assertMatch } from "@std/assert";
import { Response } from "../../mod.ts";
import { head } from "../support/raw_client.ts";
import { captureLog, until } from "../support/serve.ts";
import {
  aborted,
  addHeldRoute,
  basicServer,
  caughtUp,
  quietStream,
  sent,
  sleep,
} from "./fixtures.ts";

const AFTER_THE_REQUEST = { "": "", " after pipelining": head("GET /say/a") };

for (const [name, extra] of Object.entries(AFTER_THE_REQUEST)) {
  Deno.test(`the signal of a long route aborts when its client goes${name}`, async () => {
    const server = basicServer(), held = addHeldRoute(server);
    await using listener = server.listen();
    using client = await sent(listener, head("GET /held") + extra);
    const { signal } = await held.entered;
    client[Symbol.dispose]();
    await aborted(signal);
    assertEquals(signal.reason.name, "AbortError");
    const { stream, cancelled } = quietStream();
    held.release(Response.ok(stream));
    await cancelled;
  });

  Deno.test(`a quiet stream is cancelled when its client goes${name}`, async () => {
    using log = captureLog();
    const server = basicServer(), held = addHeldRoute(server);
    const { stream, cancelled } = quietStream();
    held.release(Response.ok(stream));
    await using listener = server.listen();
    using client = await sent(listener, head("GET /held") + extra);
    await client.through("first\r\n");
    client[Symbol.dispose]();
    await cancelled;
    assertEquals([(await held.entered).signal.aborted, log.lines], [true, []]);
  });
}

Deno.test("a signal that is first asked for after the client has gone aborts too", async () => {
  const server = basicServer(), held = addHeldRoute(server);
  await using listener = server.listen();
  (await sent(listener, head("GET /held")))[Symbol.dispose]();
  const request = await held.entered;
  await caughtUp(listener);
  await aborted(request.signal);
  assertEquals(request.signal.reason.message, "the connection was closed");
});

Deno.test("a busy generator is ended when its client goes", async () => {
  let ended = false;
  async function* endless() {
    try {
      for (;;) yield "a".repeat(1000);
    } finally {
      ended = true;
    }
  }
  await using listener = basicServer().route("GET", "/", () => Response.ok(endless())).listen();
  using client = await sent(listener, head("GET /"));
  await client.take(100_000);
  assert(!ended);
  client[Symbol.dispose]();
  await until(() => ended);
});

Deno.test("a client that only stopped sending gets an intact stream", async () => {
  const { stream, controller } = quietStream();
  await using listener = basicServer().route("GET", "/", () => Response.ok(stream)).listen();
  using client = await sent(listener, head("GET /"));
  await client.conn.closeWrite();
  await client.through("first\r\n");
  await sleep(150);
  controller.enqueue("the second piece");
  controller.close();
  assertEquals([await client.chunk(), await client.chunk()], ["the second piece", ""]);
});

Deno.test("a stream that fails after the zeros of a probe does not look complete", async () => {
  using _log = captureLog();
  const { stream, controller } = quietStream();
  await using listener = basicServer().route("GET", "/", () => Response.ok(stream)).listen();
  using client = await sent(listener, head("GET /"));
  await client.conn.closeWrite();
  await client.through("first\r\n0");
  controller.error(new Error("broken"));
  assertMatch(await client.rest(), /^0*1\r\n$/);
});

Deno.test("the signal never aborts on success", async () => {
  const signals = [];
  const listener = basicServer().route("GET", "/:kind", (_, { signal, params }) => {
    signals.push(signal);
    const response = Response.ok(params.kind === "text" ? "a" : ReadableStream.from(["a"]));
    return params.kind === "sized" ? response.header("Content-Length", "1") : response;
  }).listen();
  for (const kind of ["text", "chunked", "sized"]) {
    for (const connection of ["keep-alive", "close"]) {
      using client = await sent(listener, head(`GET /${kind}`, `Connection: ${connection}`));
      assertEquals((await client.response()).body, "a");
    }
  }
  await listener.shutdown();
  assertEquals(signals.map((signal) => signal.aborted), new Array(6).fill(false));
});
