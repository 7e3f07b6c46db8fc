import { assert, assertEquals, assertMatch, assertThrows } from "@std/assert";
import { z } from "zod";
import { Group, HttpError, Response } from "../../mod.ts";
import * as standard from "../../src/middleware/mod.ts";
import { head, RawClient, roundTrip } from "../support/raw_client.ts";
import { answerOf, ask, captureLog, testServer, until } from "../support/serve.ts";
import { frame, TEXT } from "../websocket/frames.ts";
import { connect, echoServer, FrameClient, handshake, sleep } from "./support.ts";

Deno.test("the handshake of RFC 6455 §1.3 is answered, and compression is declined", async () => {
  await using listener = echoServer().listen();
  using client = await connect(listener, "/", { "Sec-WebSocket-Extensions": "permessage-deflate" });
  assertMatch(client.opening.head, /^HTTP\/1.1 101 Switching Protocols\r\n/);
  assertEquals([...client.opening.headers].filter(([name]) => name !== "date"), [
    ["connection", "upgrade"],
    ["sec-websocket-accept", "s3pPLMBiTxaQ9kYGzzhZRbK+xOo="],
    ["upgrade", "websocket"],
  ]);
});

Deno.test("a handshake is taken as real clients write it", async () => {
  await using listener = echoServer().listen();
  const variants = [
    { Connection: "keep-alive, Upgrade" },
    { Upgrade: "WebSocket", Connection: "upgrade" },
    { Upgrade: "h2c, websocket" },
    { "Content-Length": "0" },
    { "Sec-WebSocket-Extensions": ",;constructor, __proto__; toString=1" },
    { "Sec-WebSocket-Protocol": `constructor,,__proto__${" ".repeat(20_000)}x` },
    { Cookie: `a=${"x".repeat(20_000)}` },
  ];
  for (const fields of variants) {
    using client = await connect(listener, "/", fields);
    await client.say("hi");
    assertEquals(await client.next(), "hi");
  }
});

Deno.test("what is no handshake gets 426 or 400, and the connection goes on", async () => {
  const server = echoServer();
  await using listener = server.listen();
  using client = new FrameClient((await RawClient.connect(listener)).conn);
  const cases = [
    [head("GET /"), 426, /WebSocket client/],
    [handshake("/", { Upgrade: "h2c" }), 426, /WebSocket client/],
    [handshake("/", { Connection: "keep-alive" }), 426, /Connection: Upgrade/],
    [handshake("/", { "Sec-WebSocket-Version": "99" }), 426, /must be 13/],
    [handshake("/", { "Sec-WebSocket-Version": null }), 426, /must be 13/],
    [handshake("/", { "Sec-WebSocket-Key": null }), 400, /16 bytes/],
    [handshake("/", { "Sec-WebSocket-Key": "c2hvcnQ=" }), 400, /16 bytes/],
    [handshake("/", { "sec-websocket-key": "dGhlIHNhbXBsZSBub25jZQ==" }), 400, /once/],
    [handshake("/", { "Content-Length": "2" }) + "ab", 400, /body/],
    [handshake("/", {}, "POST"), 405, /./],
  ];
  for (const [request, status, detail] of cases) {
    await client.send(request);
    const { headers, ...response } = await client.response();
    assertEquals(response.status, status, request);
    assertMatch(response.body, detail);
    if (status !== 426) continue;
    assertEquals([headers.get("upgrade"), headers.get("sec-websocket-version")], [
      "websocket",
      "13",
    ]);
  }
  await client.send(handshake("/", {}, "HEAD"));
  assertEquals((await client.head()).status, 426);
  await client.open("/");
  assertEquals((await roundTrip(listener, handshake().replace("1.1", "1.0"))).status, 426);
  const many = Object.fromEntries(Array.from({ length: 2100 }, (_, i) => [`h${i}`, "x"]));
  assertEquals((await roundTrip(listener, handshake("/", many))).status, 431);
  assertEquals(server.closes, []);
});

Deno.test("a page of another origin gets 403 unless `origins` names it", async () => {
  const statuses = async (options, origins, fields) => {
    await using listener = echoServer(options).listen();
    const found = [];
    for (const Origin of origins) {
      found.push((await roundTrip(listener, handshake("/", { Origin, ...fields }))).status);
    }
    return found;
  };
  assertEquals(await statuses({}, [null, "http://test", "https://test"]), [101, 101, 101]);
  const foreign = ["http://other", "http://test:81", "http://test.other", "null", "file://"];
  assertEquals(await statuses({}, foreign), [403, 403, 403, 403, 403]);
  const some = ["https://a.example.com", "https://example.com", "http://test"];
  assertEquals(await statuses({ origins: ["https://*.example.com"] }, some), [101, 403, 101]);
  assertEquals(await statuses({ origins: (page) => page === some[1] }, some), [403, 101, 101]);
  assertEquals(await statuses({ origins: "*" }, [...some, "null"]), [101, 101, 101, 101]);
  // Behind a proxy that changes Host, some browsers still say whose page it is.
  assertEquals(await statuses({}, [some[1]], { "Sec-Fetch-Site": "same-origin" }), [101]);
});

Deno.test("the first of the route's protocols that is offered is chosen, or none", async () => {
  await using listener = testServer().socket("/", { protocols: ["v2", "v1"] }, {
    open: (_ctx, socket) => socket.send(`${socket.protocol}`),
  }).listen();
  for (const [offer, chosen] of [["v1,v2", "v2"], ["x, v1", "v1"], ["V1", null], [null, null]]) {
    using client = await connect(listener, "/", { "Sec-WebSocket-Protocol": offer });
    assertEquals(client.opening.headers.get("sec-websocket-protocol"), chosen);
    assertEquals(await client.next(), `${chosen}`);
  }
});

Deno.test("frames that come before the 101 are kept, wherever they are cut", async () => {
  await using listener = echoServer().middleware(() => sleep(5)).listen();
  const early = frame(TEXT, "early"), large = "x".repeat(200_000);
  for (const cut of [1, 7, early.length]) {
    using client = await connect(listener, "/", {}, [early.subarray(0, cut)]);
    await client.send(early.subarray(cut));
    assertEquals(await client.next(), "early");
  }
  using client = new FrameClient((await RawClient.connect(listener)).conn);
  await client.send(head("GET /none") + handshake());
  await client.say("apart", large);
  assertEquals([(await client.response()).status, (await client.head()).status], [404, 101]);
  assertEquals(await client.nextOnes(2), ["apart", large]);
});

Deno.test("middleware, schemas and `open` refuse as HTTP, and no `close` follows", async () => {
  using log = captureLog();
  const seen = [];
  const refusals = {
    thrown: () => Promise.reject(new HttpError(409, "full")),
    returned: () => new HttpError(410),
    answered: () => Response.notFound(),
    broken: () => null.x,
  };
  await using listener = testServer()
    .middleware("/guarded", () => new HttpError(401))
    .socket("/:how", { query: z.object({ n: z.coerce.number().optional() }) }, {
      open(_ctx, socket) {
        socket.send("never");
        return refusals[socket.request.params.how]();
      },
      close: () => void seen.push("close"),
    }).listen();
  using client = await RawClient.connect(listener);
  for (const path of ["/guarded", "/a?n=x", "/thrown", "/returned", "/answered", "/broken"]) {
    await client.send(handshake(path));
    seen.push((await client.response()).status);
  }
  await listener.shutdown();
  assertEquals([seen, log.lines.length], [[401, 422, 409, 410, 404, 500], 1]);
});

Deno.test("the 101 carries the steps' headers, but its own stay as they must be", async () => {
  const lines = [];
  await using listener = echoServer()
    .middleware(standard.accessLog({ write: (line) => lines.push(line) }))
    .middleware(standard.cors({ origins: "*" }))
    .middleware(standard.compression())
    .middleware(standard.securityHeaders())
    .middleware({
      after: (_ctx, _req, res) => res.cookie("a", "1").header("Connection", "close"),
      send: (_req, res) => res.cookie("b", "2").header("Sec-WebSocket-Extensions", "x"),
    }).listen();
  using client = await connect(listener, "/", { "Accept-Encoding": "gzip", Origin: "http://test" });
  const { headers } = client.opening;
  assertEquals(headers.getSetCookie().map((cookie) => cookie.slice(0, 3)), ["a=1", "b=2"]);
  const names = ["connection", "sec-websocket-extensions", "content-length", "content-encoding"];
  assertEquals(names.map((name) => headers.get(name)), ["upgrade", null, null, null]);
  await client.say("hi");
  assertEquals(await client.next(), "hi");
  await until(() => lines.length === 1);
  assertMatch(lines[0], /\b101\b/);
});

Deno.test("a socket whose 101 is replaced, or finds its client gone, is closed", async () => {
  const steps = [
    { after: () => Response.forbidden() },
    { after: (_ctx, _req, res) => res.status(403) },
    { send: () => Response.forbidden() },
    { after: () => new HttpError(403) },
  ];
  for (const step of steps) {
    const server = echoServer().middleware(step);
    await using listener = server.listen();
    assertEquals((await roundTrip(listener, handshake())).status, 403);
    await until(() => server.closes.length > 0);
    assertEquals(server.closes, [{ code: 1006, reason: "" }]);
  }
  const entered = Promise.withResolvers(), gate = Promise.withResolvers();
  const server = echoServer().middleware(() => (entered.resolve(), gate.promise));
  await using listener = server.listen();
  {
    using client = await RawClient.connect(listener);
    await client.send(handshake());
    await entered.promise;
  }
  gate.resolve();
  await until(() => server.closes.length > 0);
  assertEquals(server.closes, [{ code: 1006, reason: "" }]);
});

Deno.test("a mounted group's socket has its request, and an id of its own", async () => {
  const sockets = [];
  const rooms = new Group().socket("/:room", { open: (_ctx, socket) => void sockets.push(socket) });
  await using listener = testServer().mount("/:site", new Group().mount("/rooms", rooms)).listen();
  using _first = await connect(listener, "/a/rooms/b?name=zo%C3%AB");
  using _second = await connect(listener, "/a/rooms/c");
  const [{ request, id }, other] = sockets;
  assertEquals([{ ...request.params }, request.query.get("name")], [
    { site: "a", room: "b" },
    "zoë",
  ]);
  assert(typeof id === "string" && id === sockets[0].id && id !== other.id);
});

Deno.test("through server.fetch a socket route answers 501", async () => {
  const [status, body] = await answerOf(ask(echoServer(), "GET", "/"));
  assertEquals(status, 501);
  assertMatch(body, /server\.fetch/);
});

Deno.test("a malformed socket route throws, naming the fix", () => {
  const message = () => {};
  const cases = [
    [[message], "an object"],
    [[{}], "at least one of"],
    [[{ mesage: message }], `did you mean "message"`],
    [[{ open: 1 }], "open must be a function"],
    [[{ protocol: ["a"] }, { message }], `did you mean "protocols"`],
    [[{ protocols: "a" }, { message }], "protocols"],
    [[{ protocols: ["a b"] }, { message }], "protocols"],
    [[{ origins: "example.com" }, { message }], "https://"],
    [[{ json: {} }, { message }], "Standard Schema"],
    [[{ heartbeat: 0 }, { message }], "at least 1"],
    [[{ stream: true }, { message }], "unknown option"],
  ];
  for (const [args, part] of cases) {
    assertThrows(() => new Group().socket("/", ...args), Error, part);
  }
});
