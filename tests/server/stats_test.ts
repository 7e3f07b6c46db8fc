import { assert, assertEquals, assertRejects } from "@std/assert";
import { DatabaseSync } from "node:sqlite";
import { Response, Route } from "../../mod.ts";
import { Cells, sqliteStore } from "../../src/cells/mod.ts";
import { sqliteTransactions } from "../../src/sql/mod.ts";
import { tempFolder } from "../stores/each_store.ts";
import { answerOf, testServer, until } from "../support/serve.ts";

const AT_REST = { turnsWaiting: 0, longestWait: 0, connections: 0, sockets: 0, commits: 0 };

Deno.test("stats show a queue as it grows, and a concurrent route can read them", async () => {
  const server = testServer({}, { queueTimeout: Infinity });
  server.route("GET", "/", () => Response.ok())
    .route(Route.concurrent("GET", "/stats", () => Response.json(server.stats)));
  assertEquals(server.stats, AT_REST);
  const { promise, resolve } = Promise.withResolvers(), start = performance.now();
  const turns = [server.turn(() => promise), server.turn(() => {})], asked = performance.now();
  turns.push(answerOf(server.request("/")));
  await until(() => performance.now() > asked + 5);
  const { turnsWaiting, longestWait } = await (await server.request("/stats")).json();
  assertEquals(turnsWaiting, 2);
  assert(longestWait >= 5 && longestWait <= performance.now() - start, String(longestWait));
  resolve();
  await Promise.all(turns);
  assertEquals(server.stats, AT_REST);
});

Deno.test("stats count connections and sockets apart, until they close", async () => {
  const server = testServer().socket("/", { open() {} });
  await using listener = server.listen();
  const open = () => [server.stats.connections, server.stats.sockets].join();
  const connection = await Deno.connect(listener.addr), socket = new WebSocket(listener.url);
  await new Promise((resolve) => socket.onopen = resolve);
  await until(() => open() === "1,1");
  socket.close();
  await new Promise((resolve) => socket.onclose = resolve);
  await until(() => open() === "1,0");
  connection.close();
  await until(() => open() === "0,0");
});

Deno.test("stats count a database's commits, which turns share", async () => {
  using db = new DatabaseSync(":memory:");
  const server = testServer({}, { transactions: sqliteTransactions(db) });
  await server.turn(() => {});
  assertEquals(server.stats.commits, 1);
  await Promise.all([server.turn(() => {}), server.turn(() => {})]);
  assert([2, 3].includes(server.stats.commits));
});

Deno.test("stats count each turn of cells once, and each commit of their store", async () => {
  using folder = tempFolder();
  await using store = sqliteStore(folder.path);
  const [rooms, carts] = ["rooms", "carts"].map((name) =>
    new Cells(name, { store, state: () => 0 }).route("GET", "/", () => Response.ok())
  );
  const server = testServer().mount("/r/:id", rooms).mount("/s/:id", rooms).mount("/c/:id", carts);
  await rooms.turn("a", (room) => room.state++);
  assertEquals(server.stats, { ...AT_REST, commits: 1 });
  const { promise, resolve } = Promise.withResolvers();
  let running = 0;
  const hold = () => (running++, promise);
  const turns = [rooms.turn("a", hold), carts.turn("a", hold)];
  await until(() => running === 2);
  turns.push(rooms.turn(["a", "b", "c"], () => {}), answerOf(server.request("/c/a")));
  await until(() => server.stats.turnsWaiting >= 2);
  assertEquals(server.stats.turnsWaiting, 2);
  assert(server.stats.longestWait > 0);
  resolve();
  await Promise.all(turns);
  assertEquals(server.stats, { ...AT_REST, commits: 1 });
});

Deno.test("server.request takes a path or a URL, and what fetch takes", async () => {
  const server = testServer().route("*", "/*", (_ctx, req) => {
    return Response.ok(`${req.method} ${req.uri} ${req.text()}`);
  });
  const text = async (...args) => (await answerOf(server.request(...args)))[1];
  assertEquals(await text("//a?b=é"), "GET http://localhost//a?b=%C3%A9 ");
  assertEquals(
    await text("https://a.test/", { method: "PUT", body: "c" }),
    "PUT https://a.test/ c",
  );
  await assertRejects(() => server.request("users"), TypeError, 'give a path, such as "/users"');
});
