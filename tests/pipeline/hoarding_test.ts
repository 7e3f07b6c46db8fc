// What a client might hold or pile up: memory, turns, files and listeners.
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { EventChannel, Response, Route } from "../../mod.ts";
import { head, RawClient, roundTrip } from "../support/raw_client.ts";
import { runProgram } from "../support/program.ts";
import { answerOf, ask, captureLog, testServer, until } from "../support/serve.ts";

const PART = "a".repeat(60_000);
const upload = (path) => head(`POST ${path}`, "Content-Length: 90000");

Deno.test("bodies for a path with no route take nothing of bufferLimit", async () => {
  await using listener = testServer({}, { bufferLimit: 100_000 })
    .route("POST", "/", () => Response.noContent())
    .listen();
  using slow = await RawClient.connect(listener);
  await slow.send(upload("/missing") + PART);
  assertEquals((await slow.response()).status, 404);
  assertEquals((await roundTrip(listener, upload("/") + "a".repeat(90_000))).status, 204);
});

Deno.test("a large body that trickles gets a 408 that names minBodyRate, on both transports", async () => {
  const server = testServer({}, { stallTimeout: 400, minBodyRate: 1000 })
    .route("POST", "/", () => Response.noContent());
  await using listener = server.listen();
  using client = await RawClient.connect(listener);
  await client.send(upload("/") + PART);
  const { readable, writable } = new TransformStream(), writer = writable.getWriter();
  writer.write(new Uint8Array(PART.length));
  const drip = setInterval(() => {
    client.send("a").catch(() => {});
    writer.write(new Uint8Array(1)).catch(() => {});
  }, 20);
  try {
    const fetched = answerOf(ask(server, "POST", "/", { body: readable }));
    const { status, body } = await client.response();
    assertEquals(await fetched, [status, body]);
    assertEquals(status, 408);
    assertStringIncludes(body, "minBodyRate");
  } finally {
    clearInterval(drip);
  }
});

Deno.test("an upload cannot be read in a turn, however the stream got there", async () => {
  const text = (stream) => new globalThis.Response(stream).text();
  const ways = {
    "asked for in it": (turn, req) => turn(() => text(req.stream)),
    "carried in": (turn, { stream }) => turn(() => text(stream)),
    "after an await": (turn, { stream }) => turn(async () => (await 0, await text(stream))),
    "in server.turn": (_turn, { stream }) => server.turn(() => stream.getReader().read()),
  };
  let way;
  const server = testServer().route("POST", "/", { stream: true }, (turn, req) => way(turn, req));
  await using listener = server.listen();
  for (const name in ways) {
    using log = captureLog();
    way = ways[name];
    assertEquals((await roundTrip(listener, upload("/") + "a")).status, 500, name);
    assertStringIncludes(log.text, "the client would hold the turn");
  }
});

Deno.test("a turn may send a body to another server's streamed route", async () => {
  const files = testServer().route("POST", "/", { stream: true }, async (_turn, req) => {
    return Response.ok(await new globalThis.Response(req.stream).text());
  });
  const send = () => answerOf(ask(files, "POST", "/", { body: "kept" }));
  await send();
  assertEquals(await testServer().turn(send), [200, "kept"]);
});

for (const path of ["/ordinary", "/concurrent"]) {
  Deno.test(`clients that leave pile up no more than queueLimit turns on ${path}`, async () => {
    const stuck = Promise.withResolvers(), context = { count: 0 };
    let arrived = 0;
    const count = (ctx) => Response.ok(String(++ctx.count));
    const server = testServer(context, { queueLimit: 3 })
      .middleware({ head: () => void arrived++ })
      .route("POST", "/ordinary", count)
      .route(Route.concurrent("POST", "/concurrent", (turn) => turn(count)));
    await using listener = server.listen();
    server.turn(() => stuck.promise);
    for (let i = 1; i <= 6; i++) {
      using client = await RawClient.connect(listener);
      await client.send(head(`POST ${path}`));
      await until(() => arrived === i);
    }
    const { status, body } = await roundTrip(listener, head(`POST ${path}`));
    assertEquals(status, 503);
    assertStringIncludes(body, "queueLimit");
    assertEquals((await roundTrip(listener, head("GET /missing"))).status, 404);
    const own = answerOf(ask(server, "POST", path));
    stuck.resolve();
    assertEquals(await own, [200, "4"]);
    assertEquals((await roundTrip(listener, head(`POST ${path}`))).body, "5");
  });
}

Deno.test("a file or a listener that a step replaces with another stream is closed", async () => {
  const channel = new EventChannel();
  let cancelled = 0;
  const other = (res) => res.body(ReadableStream.from(["other"]));
  const server = testServer()
    .middleware("/after/*", { after: (_ctx, _req, res) => other(res) })
    .middleware("/send/*", { send: (_req, res) => other(res) })
    .route("GET", "/:hook/file", () => Response.file(import.meta.filename))
    .route("GET", "/:hook/events", () => Response.events(channel))
    .route(
      "GET",
      "/:hook/own",
      () => Response.ok(new ReadableStream({ cancel: () => cancelled++ })),
    );
  await using listener = server.listen();
  for (const hook of ["after", "send"]) {
    for (const kind of ["file", "events", "own"]) {
      assertEquals((await roundTrip(listener, head(`GET /${hook}/${kind}`))).body, "other");
      assertEquals(await answerOf(ask(server, "GET", `/${hook}/${kind}`)), [200, "other"]);
    }
  }
  // The resource sanitizer finds a file that is left open.
  await until(() => channel.listeners === 0 && cancelled === 4);
});

Deno.test("a listener keeps nothing of an answered request", async () => {
  const program = `
    import { Response, Server } from "${import.meta.resolve("../../mod.ts")}";
    const held = [];
    await using listener = new Server("127.0.0.1:0", {}).route("POST", "/", (_ctx, req) => {
      const response = Response.ok("token");
      held.push(new WeakRef(req.headers), new WeakRef(response));
      return response;
    }).listen();
    await (await fetch(listener.url, { method: "POST", body: "password" })).text();
    await new Promise((resolve) => setTimeout(resolve));
    gc();
    console.log(held.map((ref) => ref.deref() === undefined).join());`;
  const args = ["eval", "--v8-flags=--expose-gc", program];
  const { stdout, stderr } = await runProgram(Deno.execPath(), args);
  assert(stdout === "true,true\n", stdout + stderr);
});

for (const path of ["/concurrent", "/missing", "/refused"]) {
  Deno.test(`clients that leave pile up no more than queueLimit afters on ${path}`, async () => {
    const stuck = Promise.withResolvers(), context = { afters: 0 };
    let arrived = 0, handled = 0;
    const server = testServer(context, { queueLimit: 3 })
      .middleware({ head: () => void arrived++, after: (ctx) => ctx.afters++ })
      .middleware("/refused", { head: () => Response.noContent() })
      .route(Route.concurrent("GET", "/concurrent", () => Response.ok(String(++handled))))
      .route("GET", "/refused", () => Response.noContent());
    await using listener = server.listen();
    server.turn(() => stuck.promise);
    for (let i = 1; i <= 6; i++) {
      using client = await RawClient.connect(listener);
      await client.send(head(`GET ${path}`));
      await until(() => arrived === i);
    }
    stuck.resolve();
    assertEquals(await server.turn((ctx) => ctx.afters), 3);
    // No handler has acted for a request that was then refused.
    assertEquals(handled, path === "/concurrent" ? 3 : 0);
  });
}

for (const [when, early] of [["later", ""], ["with the head", "a"]]) {
  Deno.test(`no turn goes on reading an upload whose first piece came ${when}`, async () => {
    using log = captureLog();
    const asked = Promise.withResolvers();
    const server = testServer({}, { turnTimeout: 2000 })
      .route("POST", "/", { stream: true }, async (turn, req) => {
        const reader = req.stream.getReader(), first = reader.read();
        asked.resolve();
        await first;
        await turn(() => reader.read());
        return Response.noContent();
      });
    await using listener = server.listen();
    using client = await RawClient.connect(listener);
    await client.send(head("POST /", "Content-Length: 4") + early);
    await asked.promise;
    if (early === "") await client.send("a");
    assertEquals((await client.response()).status, 500);
    assertStringIncludes(log.text, "the client would hold the turn");
  });
}
