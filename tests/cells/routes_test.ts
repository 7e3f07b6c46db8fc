import { assert, assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { z } from "zod";
import { Group, HttpError, Json, RequestKey, Response, Route } from "../../mod.ts";
import { Cells, sqliteStore } from "../../src/cells/mod.ts";
import { tempFolder } from "../stores/each_store.ts";
import { answerOf, ask, captureLog, testServer, until } from "../support/serve.ts";
import { serve, setUp, sleep, watch } from "./support.ts";

const add = (cell) => Response.ok(Json(++cell.state.n));

Deno.test("requests at once take turns by key, and a restart finds what was answered", async () => {
  using temp = tempFolder();
  for (const before of [0, 5]) {
    await using store = sqliteStore(temp.path);
    const rooms = new Cells("rooms", { store, state: () => ({ n: 0 }) })
      .route("POST", "/add", async (room) => {
        const { n } = room.state;
        await sleep(1);
        return Response.ok(Json(room.state.n = n + 1));
      });
    await using listener = testServer().mount("/rooms/:room", rooms).listen();
    const post = (key) => fetch(`${listener.url}/rooms/${key}/add`, { method: "POST" });
    const counts = await Promise.all(
      [1, 2, 3, 4, 5].map(async () => (await post("a%2F%C3%A9")).json()),
    );
    assertEquals(counts.sort((a, b) => a - b), [1, 2, 3, 4, 5].map((n) => before + n));
    assertEquals(await rooms.keys(), ["a/é"]);
    assertEquals(await answerOf(post("x".repeat(513))), [
      400,
      '{"detail":"the key is over 512 bytes"}',
    ]);
  }
});

Deno.test("the server's steps surround the commit; the cells' cover only their routes", async () => {
  await using rig = setUp();
  const order = [];
  const step = (name) => ({
    before: (ctx) => void order.push(`${name} before ${ctx.key}`),
    after: async (ctx) => {
      order.push(`${name} after ${ctx.key} ${(await rig.disk.stateOf("rooms", "a"))?.n}`);
    },
  });
  rig.cells.middleware(step("cell")).route("POST", "/add", add);
  const server = testServer({ key: "server" }).mount("/rooms/:room", rig.cells)
    .middleware(step("server")).route("GET", "/rooms/:room/about", () => Response.noContent());
  await answerOf(ask(server, "POST", "/rooms/a/add"));
  await answerOf(ask(server, "GET", "/rooms/a/about"));
  assertEquals(order, [
    ...["server before server", "cell before a", "cell after a undefined", "server after server 1"],
    ...["server before server", "server after server 1"],
  ]);
});

Deno.test("a stuck turn of the server does not hold up cells", async () => {
  await using rig = setUp();
  const server = serve(rig.cells.route("POST", "/add", add)), end = Promise.withResolvers();
  const stuck = server.turn(() => end.promise);
  assertEquals(await answerOf(ask(server, "POST", "/rooms/a/add")), [200, "1"]);
  end.resolve();
  await stuck;
});

Deno.test("a refusal, a failed schema, a bug or a timeout undoes middleware's writes too", async () => {
  using log = captureLog();
  await using rig = setUp({ turnTimeout: 200 });
  const server = serve(
    rig.cells.middleware((cell) => void cell.state.n++)
      .route("POST", "/refuse", () => new HttpError(409))
      .route("POST", "/checked", { json: z.number() }, add)
      .route("POST", "/unfit", (cell) => (cell.state.f = add, Response.noContent()))
      .route("POST", "/stuck", (_cell, req) => until(() => req.turnSignal.aborted))
      .route("POST", "/count", () => new HttpError(401, "wrong", { keepWrites: true })),
  );
  const table = { refuse: 409, checked: 422, unfit: 500, stuck: 503, count: 401 };
  for (const [path, status] of Object.entries(table)) {
    const init = { body: '"x"', headers: { "Content-Type": "application/json" } };
    assertEquals((await answerOf(ask(server, "POST", `/rooms/a/${path}`, init)))[0], status);
  }
  assertEquals(await rig.read("a"), 1);
  assertStringIncludes(log.text, "Cannot store state.f");
  await sleep(10);
});

Deno.test("the option key sees what the server's steps have set", async () => {
  const user = new RequestKey("user");
  await using rig = setUp({ key: (req) => req.get(user) });
  const server = testServer().mount("/cart", rig.cells.route("POST", "/", add))
    .middleware((_ctx, req) => req.set(user, req.headers.get("x-user")));
  await answerOf(ask(server, "POST", "/cart", { headers: { "X-User": "ada" } }));
  assertEquals(await rig.cells.keys(), ["ada"]);
  assertEquals(await answerOf(ask(server, "POST", "/cart")), [
    400,
    '{"detail":"the key is missing"}',
  ]);
});

Deno.test("cells are mounted with one parameter, in a group, and more than once", async () => {
  await using rig = setUp();
  rig.cells.mount("/counter", new Group().route("POST", "/add", add));
  for (const prefix of ["/rooms", "/:house/:room"]) {
    assertThrows(() => testServer().mount(prefix, rig.cells), TypeError, "the option key");
  }
  const server = testServer().mount("/r/:id", rig.cells)
    .mount("/:version", new Group().mount("/rooms/:room", rig.cells));
  assertEquals(await answerOf(ask(server, "POST", "/r/a/counter/add")), [200, "1"]);
  assertEquals(await answerOf(ask(server, "POST", "/v1/rooms/a/counter/add")), [200, "2"]);
});

Deno.test("a concurrent route takes short turns of its cell", async () => {
  await using rig = setUp();
  const server = serve(rig.cells.route(Route.concurrent("POST", "/twice", async (turn) => {
    await turn((cell) => cell.state.n++);
    await rig.add("a");
    return await turn(add);
  })));
  assertEquals(await answerOf(ask(server, "POST", "/rooms/a/twice")), [200, "3"]);
});

Deno.test("also adds cells to a route's turn", async () => {
  await using rig = setUp();
  const server = serve(rig.cells.route("POST", "/give", { also: (req) => req.json() }, (cell) => {
    for (const other of cell.others) cell.state.n--, other.state.n++;
    if (cell.state.n < -3) throw new HttpError(409);
    return Response.ok(cell.others.map(({ key }) => key).join());
  }));
  const give = (to) => answerOf(ask(server, "POST", "/rooms/a/give", { body: JSON.stringify(to) }));
  assertEquals(await give(["c", "a", "b"]), [200, "c,a,b"]);
  assertEquals((await give(["b", "c"]))[0], 409);
  for (const to of [[""], [7], [null]]) assertEquals((await give(to))[0], 400);
  assertEquals(await Promise.all(["a", "b", "c"].map(rig.read)), [-2, 1, 1]);
});

Deno.test("also and idempotent are refused where they would be ignored", () => {
  const cells = new Cells("rooms", { state: () => 0 });
  for (const options of [{ also: () => [] }, { idempotent: true }]) {
    const group = new Group().route("POST", "/", options, add);
    assertThrows(() => testServer().route("POST", "/", options, add), TypeError, "routes of Cells");
    assertThrows(() => testServer().mount("/x", group), TypeError, "routes of Cells");
  }
  const table = [
    [() => Route.concurrent("POST", "/", { idempotent: true }, add), "a concurrent route"],
    [() => new Route("POST", "/", { idempotent: true, stream: true }, add), "a concurrent route"],
    [() => new Route("POST", "/", { idempotent: "yes" }, add), "idempotent must be true"],
    [() => new Route("POST", "/", { also: ["b"] }, add), "also must be a function"],
  ];
  for (const [route, message] of table) {
    assertThrows(() => cells.route(route()), TypeError, message);
  }
});

Deno.test("a shutdown waits for turns and commits, and stops the timers that listen started", async () => {
  await using rig = setUp();
  const timers = new Map([["x", { name: "tick", due: 0, data: null, attempts: 0, token: "t" }]]);
  await rig.disk.put("rooms", "a", { state: { text: '{"n":0}', version: 0 }, timers });
  rig.cells.timer("tick", (cell) => (cell.state.n++, cell.schedule("tick", 1)));
  const gate = rig.store.hold(), listener = serve(rig.cells).listen();
  await gate.reached;
  const shutdown = watch(listener.shutdown());
  await sleep(20);
  assert(!shutdown.settled);
  gate.open();
  await shutdown.promise;
  assertEquals(await rig.read("a"), 1);
  await sleep(20);
  assertEquals(await rig.read("a"), 1);
});

Deno.test("listen and shutdown start and stop the timers of the store's unmounted cells too", async () => {
  await using rig = setUp();
  const timers = new Map([["x", { name: "send", due: 0, data: null, attempts: 0, token: "t" }]]);
  await rig.disk.put("mails", "a", { state: { text: '{"n":0}', version: 0 }, timers });
  const started = Promise.withResolvers(), go = Promise.withResolvers();
  new Cells("mails", { store: rig.store.handle, state: () => ({ n: 0 }) })
    .timer("send", async (cell) => {
      started.resolve();
      await go.promise;
      cell.state.n++;
      cell.schedule("send", 0);
    });
  const listener = serve(rig.cells).listen();
  await started.promise;
  const shutdown = watch(listener.shutdown());
  await sleep(20);
  assert(!shutdown.settled);
  go.resolve();
  await shutdown.promise;
  assertEquals(await rig.disk.stateOf("mails", "a"), { n: 1 });
  await sleep(20);
  assertEquals(await rig.disk.stateOf("mails", "a"), { n: 1 });
});
