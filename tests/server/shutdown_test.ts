import { assert, assertEquals, assertRejects } from "@std/assert";
import { EventChannel, Response } from "../../mod.ts";
import { addHeldRoute, basicServer, MIB, quietStream, sent, serves } from "../net/fixtures.ts";
import { head } from "../support/raw_client.ts";

const PATIENT = { shutdownTimeout: Infinity };

Deno.test("a shutdown stops accepting and closes idle connections", async () => {
  const listener = basicServer(PATIENT).listen();
  using idle = await sent(listener, head("GET /say/a"));
  await idle.response();
  await Promise.all([listener.shutdown(), listener.shutdown(), listener.finished]);
  assertEquals(await idle.rest(), "");
  await assertRejects(() => Deno.connect(listener.addr), Deno.errors.ConnectionRefused);
});

Deno.test("a shutdown finishes each request in flight, as the last of its connection", async () => {
  const server = basicServer(PATIENT), held = addHeldRoute(server);
  const listener = server.listen();
  using halfHead = await sent(listener, "GET /say/head HT");
  using halfBody = await sent(listener, head("POST /length", "Content-Length: 2") + "a");
  using running = await sent(listener, head("GET /held") + head("GET /say/never"));
  using idle = await sent(listener, head("GET /say/a"));
  await Promise.all([held.entered, idle.response()]);
  listener.shutdown();
  await idle.rest();
  await halfHead.send("TP/1.1\r\nHost: a\r\n\r\n");
  await halfBody.send("b");
  held.release(Response.ok("late"));
  for (const [client, answer] of [[halfHead, "head"], [halfBody, "2"], [running, "late"]]) {
    const { body, headers } = await client.response();
    assertEquals([body, headers.get("connection"), await client.rest()], [answer, "close", ""]);
    client[Symbol.dispose]();
  }
  await listener.finished;
});

Deno.test("a shutdown lets downloads finish", async () => {
  const { stream, controller } = quietStream();
  const listener = basicServer(PATIENT).route("GET", "/", () => Response.ok(stream)).listen();
  using whole = await sent(listener, head(`GET /bytes/${16 * MIB}`));
  using streamed = await sent(listener, head("GET /"));
  await Promise.all([whole.head(), streamed.through("first\r\n")]);
  listener.shutdown();
  assertEquals((await whole.rest()).length, 16 * MIB);
  whole[Symbol.dispose]();
  controller.close();
  assertEquals(await streamed.rest(), "0\r\n\r\n");
  await listener.finished;
});

Deno.test("a shutdown ends event streams cleanly, even one that opens during it", async () => {
  const channel = new EventChannel();
  const server = basicServer(PATIENT).route("GET", "/", () => Response.events(channel));
  const held = addHeldRoute(server);
  const listener = server.listen();
  using open = await sent(listener, head("GET /"));
  using late = await sent(listener, head("GET /held"));
  await Promise.all([open.head(), held.entered]);
  listener.shutdown();
  assert((await open.rest()).endsWith("0\r\n\r\n"));
  held.release(Response.events(channel));
  assertEquals((await late.response()).status, 200);
  await listener.finished;
  assertEquals(channel.listeners, 0);
});

Deno.test("at shutdownTimeout what remains is closed, and does not look complete", async () => {
  const { stream, cancelled } = quietStream();
  const server = basicServer({ shutdownTimeout: 30 }).route("GET", "/", () => Response.ok(stream));
  const held = addHeldRoute(server);
  const listener = server.listen();
  using stuck = await sent(listener, head("GET /held"));
  using endless = await sent(listener, head("GET /"));
  const [{ signal }] = await Promise.all([held.entered, endless.through("first\r\n")]);
  await Promise.all([listener.shutdown(), cancelled]);
  assertEquals([await stuck.rest(), await endless.rest(), signal.aborted], ["", "", true]);
});

Deno.test("a shutdown waits for a turn that has no client", async () => {
  const server = basicServer(PATIENT), listener = server.listen();
  const release = Promise.withResolvers(), order = [];
  using idle = await sent(listener, head("GET /say/a"));
  await idle.response();
  server.turn(() => release.promise.then(() => order.push("turn")));
  const stopped = listener.shutdown().then(() => order.push("shutdown"));
  // With its last connection closed, the shutdown has only the turn to wait for.
  await idle.rest();
  await new Promise((resolve) => setImmediate(resolve));
  release.resolve();
  await stopped;
  assertEquals(order, ["turn", "shutdown"]);
});

Deno.test("a server can listen again after a shutdown", async () => {
  const server = basicServer();
  await server.listen().shutdown();
  await using listener = server.listen();
  assert(await serves(listener));
});
