import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { z } from "zod";
import { HttpError, RequestKey, Response, Route } from "../../mod.ts";
import { Cells } from "../../src/cells/mod.ts";
import { apiKeyAuth, bearerAuth, cors } from "../../src/middleware/mod.ts";
import { answerOf, ask, captureLog, testServer } from "../support/serve.ts";

const as = (token, init = {}) => ({
  ...init,
  headers: { Authorization: `Bearer ${token}`, ...init.headers },
});
const checked = bearerAuth({ check: (token) => token !== "wrong" && { name: token } });
const verified = bearerAuth({ verify: (ctx, token) => ctx.users.includes(token) && token });
const show = (_ctx, req) => Response.json(req.use);
const statusOf = async (response) => (await answerOf(response))[0];

/** Holds the server's turn until disposed. */
function occupy(server) {
  const { promise, resolve } = Promise.withResolvers();
  const done = server.turn(() => promise);
  return { [Symbol.asyncDispose]: () => (resolve(), done) };
}

Deno.test("entries run in order, after the middleware and before validation", async () => {
  const order = [];
  const note = (name) => () => void order.push(name);
  const server = testServer({ users: ["ada"] })
    .middleware({ before: note("before"), after: (_ctx, req) => void order.push(req.use.last) })
    .route("POST", "/:id", {
      use: {
        first: async (ctx, req) => (await note("first")(), ctx.users[0] + req.params.id),
        user: bearerAuth({ check: (token) => (note("auth")(), token) }),
        last: (_ctx, req) => `${req.use.first} ${req.use.user}`,
      },
      json: z.number().refine(() => order.push("json")),
    }, (_ctx, req) => Response.json([req.with({}).use, req.valid.json]));
  const response = await ask(server, "POST", "/7", as("t", { body: "1" }));
  assertEquals(await response.json(), [{ first: "ada7", user: "t", last: "ada7 t" }, 1]);
  assertEquals(order, ["before", "first", "auth", "json", "ada7 t"]);
  assertEquals(await statusOf(ask(server, "POST", "/7", { body: "{" })), 401);
});

Deno.test("an entry refuses by what it throws or returns, and nothing later runs", async () => {
  using log = captureLog();
  const refusals = [
    [403, () => new HttpError(403)],
    [404, () => Promise.reject(new HttpError(404))],
    [302, () => Response.redirect("/login")],
    [418, () => Promise.resolve(new globalThis.Response(null, { status: 418 }))],
    [500, (ctx) => ctx.missing.field],
  ];
  let ran = 0;
  for (const [status, entry] of refusals) {
    const server = testServer().route("GET", "/", { use: { entry, later: () => ran++ } }, show);
    assertEquals(await statusOf(ask(server, "GET", "/")), status);
  }
  assertEquals([ran, log.lines.length], [0, 1]);
});

Deno.test("an auth entry with no context refuses before the body, and with no turn", async () => {
  const server = testServer().route("POST", "/", { use: { user: checked } }, show);
  await using _turn = occupy(server);
  const body = new ReadableStream({ pull: () => new Promise(() => {}) });
  assertEquals(await statusOf(ask(server, "POST", "/", as("wrong", { body }))), 401);
});

Deno.test("it still comes after a before, and an after sees its refusal", async () => {
  const seen = [];
  const after = (_ctx, _req, res) => void seen.push(res.statusCode);
  const before = (_ctx, req) => req.with({ headers: { Authorization: "Bearer ada" } });
  const server = testServer().middleware({ after }).middleware("/b", before)
    .route("GET", "/:page", { use: { user: checked } }, show);
  assertEquals(await statusOf(ask(server, "GET", "/a")), 401);
  assertEquals(await answerOf(ask(server, "GET", "/b")), [200, '{"user":{"name":"ada"}}']);
  assertEquals(seen, [401, 200]);
});

Deno.test("a concurrent route takes a turn only for an entry that needs the context", async () => {
  const server = testServer({ users: ["ada"] })
    .route(Route.concurrent("GET", "/free", {
      use: { path: (_turn, req) => req.path, user: checked },
    }, show))
    .route("PUT", "/turns", {
      stream: true,
      use: { user: verified, count: (turn) => turn((ctx) => ctx.users.length) },
    }, show);
  {
    await using _turn = occupy(server);
    const free = await ask(server, "GET", "/free", as("bo"));
    assertEquals(await free.json(), { path: "/free", user: { name: "bo" } });
  }
  const response = await ask(server, "PUT", "/turns", as("ada"));
  assertEquals(await response.json(), { user: "ada", count: 1 });
  assertEquals(await statusOf(ask(server, "PUT", "/turns", as("bo"))), 401);
});

Deno.test("no handler runs after an entry that outlasted the turn", async () => {
  using _log = captureLog();
  const { promise, resolve } = Promise.withResolvers();
  const server = testServer({ ran: false }, { turnTimeout: 5 })
    .route("GET", "/", { use: { slow: () => promise } }, (ctx) => Response.json(ctx.ran = true));
  assertEquals(await statusOf(ask(server, "GET", "/")), 503);
  resolve();
  assertEquals(await server.turn((ctx) => ctx.ran), false);
});

Deno.test("optional auth lets a request without credentials pass, but not wrong ones", async () => {
  const USER = new RequestKey("user");
  const check = (token) => token === "ada" && token;
  const viewer = bearerAuth({ check, optional: true, saveAs: USER });
  const server = testServer().middleware("/step", viewer)
    .route("GET", "/step", (_ctx, req) => Response.json({ viewer: req.get(USER) }))
    .route("GET", "/use", { use: { viewer } }, show);
  for (const path of ["/step", "/use"]) {
    assertEquals(await answerOf(ask(server, "GET", path)), [200, '{"viewer":null}']);
    assertEquals(await answerOf(ask(server, "GET", path, as("ada"))), [200, '{"viewer":"ada"}']);
    assertEquals(await statusOf(ask(server, "GET", path, as("eve"))), 401);
  }
});

Deno.test("a token may come under another scheme, or in a cookie", async () => {
  const check = (token) => token;
  const server = testServer()
    .route("GET", "/a", { use: { user: bearerAuth({ check, scheme: "Token" }) } }, show)
    .route("GET", "/b", { use: { user: apiKeyAuth({ check, cookie: "sid" }) } }, show);
  const get = (path, headers) => answerOf(ask(server, "GET", path, { headers }));
  assertEquals(await get("/a", { Authorization: "tOKEN  a b" }), [200, '{"user":"a b"}']);
  assertEquals(await get("/b", { Cookie: "x=1; sid=a%20b" }), [200, '{"user":"a b"}']);
  assertEquals(await get("/b", { sid: "a" }), [401, '{"detail":"send the sid cookie"}']);
  const refused = await ask(server, "GET", "/a", as("ada"));
  assertEquals(refused.headers.get("www-authenticate"), 'Token realm="api"');
  assertStringIncludes(await refused.text(), "Authorization: Token <token>");
});

Deno.test("in cells, entries get the cell, are undone with it, and guard a replay", async () => {
  const member = bearerAuth({
    verify: (cell, token) => cell.state.members.includes(token) && token,
  });
  const rooms = new Cells("rooms", { state: () => ({ members: ["ada"], n: 0 }) })
    .route("POST", "/", {
      use: { n: (cell) => ++cell.state.n, member },
      idempotent: { scope: (req) => req.use.member },
    }, show)
    .route(Route.concurrent("GET", "/", { use: { member } }, show));
  const server = testServer().mount("/rooms/:room", rooms);
  const post = (token) =>
    answerOf(ask(server, "POST", "/rooms/a", as(token, { headers: { "Idempotency-Key": "k" } })));
  assertEquals((await post("eve"))[0], 401);
  assertEquals(await post("ada"), [200, '{"n":1,"member":"ada"}']);
  assertEquals(await post("ada"), [200, '{"n":1,"member":"ada"}']);
  await rooms.turn("a", (cell) => cell.state.members = []);
  assertEquals((await post("ada"))[0], 401);
  assertEquals(await statusOf(ask(server, "GET", "/rooms/a", as("ada"))), 401);
  assertEquals(await statusOf(ask(server, "GET", "/rooms/b", as("ada"))), 200);
});

Deno.test("on a socket, entries guard the handshake and stay on its request", async () => {
  const user = apiKeyAuth({ cookie: "sid", check: (sid) => sid });
  const rooms = new Cells("rooms", { state: () => 0 })
    .socket("/", { use: { user, room: (cell) => cell.key } }, {
      message: (_cell, socket) => socket.send(JSON.stringify(socket.request.use)),
    });
  await using listener = testServer().mount("/rooms/:room", rooms).listen();
  const talk = (headers) =>
    new Promise((resolve) => {
      const socket = new WebSocket(`${listener.url}/rooms/a`, { headers });
      let heard;
      socket.onopen = () => socket.send("who?");
      socket.onmessage = ({ data }) => (heard = data, socket.close());
      socket.onerror = ({ message }) => heard = message;
      socket.onclose = () => resolve(heard);
    });
  assertEquals(await talk({ Cookie: "sid=ada" }), '{"user":"ada","room":"a"}');
  assertStringIncludes(await talk({}), "401");
});

Deno.test("what cannot be an entry is refused at set-up", () => {
  const add = (use) => () => new Route("GET", "/", { use }, show);
  for (const use of [checked, [checked], show, null]) {
    assertThrows(add(use), TypeError, "use must give each entry a name");
  }
  for (const user of [undefined, cors({ origins: "*" }), (_req, _res, _next) => {}]) {
    assertThrows(add({ user }), TypeError, "use.user must be auth middleware or a function");
  }
  assertThrows(add({ user: checked, 1: show }), TypeError, "out of order");
});
