import { assertEquals } from "@std/assert";
import { Json, Response, Route } from "@amoeba/amoeba";
import { Cells } from "@amoeba/amoeba/cells";
import { captureLog } from "../support/serve.ts";
import { descriptorTest, textOf, texts } from "./support.ts";

const TOO_MANY = [400, { detail: "a request may bring 64 descriptors at most" }];

descriptorTest("a request has its descriptors until it is answered", async ({ serve, python }) => {
  let kept;
  await using _ = serve().route("PUT", "/keep", (_, req) => texts(kept = req.with({}))).listen();
  assertEquals(await python(`show(ask("/keep", "a", "b"), ask("/texts"), held())`), [
    [200, ["a", "b"]],
    [200, []],
    0,
  ]);
  assertEquals([kept.descriptors, kept.takeDescriptors()], [[], []]);
});

descriptorTest("descriptors that are taken over stay open", async ({ serve, python }) => {
  const libc = Deno.dlopen("libc.so.6", { close: { parameters: ["i32"], result: "i32" } });
  let taken;
  await using _ = serve().route("PUT", "/take", (_, req) => {
    taken = req.takeDescriptors();
    return texts(req);
  }).listen();
  assertEquals(await python(`show(ask("/take", "a"), held())`), [[200, []], 1]);
  assertEquals(textOf(taken[0]), "a");
  // O_CLOEXEC, so that no child inherits it.
  const flags = /flags:\s*(\d+)/.exec(Deno.readTextFileSync(`/proc/self/fdinfo/${taken[0]}`))[1];
  assertEquals([parseInt(flags, 8) & 0o2000000, libc.symbols.close(taken[0])], [0o2000000, 0]);
  libc.close();
});

descriptorTest("pipelined requests each have their own, wherever they came", async (test) => {
  await using _ = test.serve().listen();
  const answers = await test.python(String.raw`
    c, plain = connect(), head("/texts")
    send(c, head("/wait"), "a")
    send(c, plain)
    send(c, plain, "b", "c")
    send(c, plain + plain, "d")
    send(c, plain[:-1]); send(c, plain[-1:] + plain, "e")
    send(c, head("/texts", "Content-Length: 3001"), "f"); send(c, b"x" * 3000); send(c, b"x", "g")
    send(c, head("/texts", "Transfer-Encoding: chunked") + b"1\r\nx\r\n"); send(c, b"0\r\n\r\n", "h")
    send(c, plain)
    ask("/go")
    show(*["".join(receive(c)[1]) for _ in range(10)], held())
  `);
  assertEquals(answers, ["a", "", "bc", "d", "", "e", "", "fg", "h", "", 0]);
});

descriptorTest("requests that are cut at random keep their descriptors", async (test) => {
  await using _ = test.serve().listen();
  const [wrong, held] = await test.python(`
    import random, threading
    random.seed(3987)
    sizes = [random.choice([0, 0, 1, 700, 20000]) for _ in range(150)]
    requests = [head("/texts", f"Content-Length: {size}") + b"x" * size for size in sizes]
    data, start, cuts = b"".join(requests), 0, {0: []}
    expected = [[] for _ in requests]
    for request, texts in zip(requests, expected):
        edges = [0, 1, len(request) - 1, random.randrange(len(request))]
        for at in sorted(set(random.sample(edges, random.randrange(4)))):
            cuts[start + at] = random.choice([[], [str(start + at)]])
            texts += cuts[start + at]
        start += len(request)
    c, points = connect(), [*sorted(cuts), len(data)]
    def send_all():
        for a, b in zip(points, points[1:]):
            send(c, data[a:min(b, a + 2000)], *cuts[a])
            if b > a + 2000: send(c, data[a + 2000:b])
    threading.Thread(target=send_all).start()
    show([texts for texts in expected if receive(c) != [200, texts]], held())
  `);
  assertEquals([wrong, held], [[], 0]);
});

descriptorTest("descriptors of later requests wait in the kernel", async ({ serve, python }) => {
  await using _ = serve().listen();
  const [most, counts] = await python(`
    c = connect()
    for path in ["/wait"] + ["/texts"] * 9: send(c, head(path), *["a"] * 64)
    until(lambda: held() >= 128)
    most = max(held() for _ in range(20))
    ask("/go")
    show(most, [len(receive(c)[1]) for _ in range(10)])
  `);
  assertEquals([most, counts], [128, Array(10).fill(64)]);
});

descriptorTest("past the limit a request gets a 400, however they come", async (test) => {
  await using _ = test.serve().route("PUT", "/upload", { stream: true }, async (_, req) => {
    await Array.fromAsync(req.stream);
    return texts(req);
  }).listen();
  const answers = await test.python(`
    def drip(path, length, in_head):
        c, first = connect(), head(path, f"Content-Length: {length}")
        for byte in first: send(c, bytes([byte]), *["a"] * in_head)
        for _ in range(length): send(c, b"x", *["b"] * 13)
        return receive(c)
    c = connect()
    send(c, head("/texts"), *["a"] * 65); send(c, head("/texts"), "next")
    show(receive(c), ask("/texts", *["a"] * 253), drip("/texts", 0, 9), drip("/texts", 5, 0),
         drip("/upload", 5, 0), receive(c), len(drip("/upload", 4, 0)[1]), held())
  `);
  assertEquals(answers, [...Array(5).fill(TOO_MANY), [200, ["next"]], 52, 0]);
});

descriptorTest("a refused request's descriptors are closed, and go to no other", async (test) => {
  using log = captureLog();
  await using _ = test.serve({ bodyLimit: 10 })
    .route("PUT", "/throw", () => JSON.parse("")).listen();
  const answers = await test.python(String.raw`
    def refused(data):
        c = connect()
        send(c, data, "a")
        status = receive(c)[0]
        until(lambda: held() == 0)
        return status
    c = connect()
    send(c, head("/absent", "Content-Length: 2"), "a")
    skipped = receive(c)[0]
    send(c, b"x", "b"); send(c, b"x" + head("/texts"), "c")
    show(skipped, receive(c), refused(head("/throw")), refused(b"no request\r\n\r\n"),
         refused(head("/texts", "Content-Length: 11")))
  `);
  assertEquals(answers, [404, [200, []], 500, 400, 413]);
  assertEquals(log.lines.length, 1);
});

descriptorTest("a client that leaves or stalls midway leaks nothing", async ({ serve, python }) => {
  await using _ = serve({ headTimeout: 200 }).listen();
  const answers = await python(`
    for data in [b"P", head("/texts", "Content-Length: 9") + b"x", head("/texts") * 3]:
        with connect() as c: send(c, data, "a"); send(c, b"U", "b")
    c = connect()
    send(c, b"PUT", "a")
    status = receive(c)[0]
    until(lambda: held() == 0)
    show(status)
  `);
  assertEquals(answers, [408]);
});

descriptorTest("a handler keeps its descriptors after the connection is closed", async (test) => {
  const [started, go, done] = [0, 1, 2].map(() => Promise.withResolvers());
  const listener = test.serve({ shutdownTimeout: 0 }).route("PUT", "/slow", async (_, req) => {
    started.resolve();
    await go.promise;
    req.atEnd(done.resolve);
    return Response.ok(Json(seen = req.descriptors.map(textOf))).descriptors(req.descriptors);
  }).listen();
  let seen;
  await test.python(`send(connect(), head("/slow"), "a")`);
  await started.promise;
  await listener.shutdown();
  go.resolve();
  await done.promise;
  assertEquals(seen, ["a"]);
});

descriptorTest("a WebSocket works there, and keeps no descriptor", async ({ serve, python }) => {
  await using _ = serve().socket("/ws", { message: (_, socket) => socket.send("hi") }).listen();
  const answers = await python(String.raw`
    c = connect()
    send(c, head("/ws", "Connection: Upgrade", "Upgrade: websocket", "Sec-WebSocket-Version: 13",
                 "Sec-WebSocket-Key: " + "A" * 22 + "==").replace(b"PUT", b"GET"), "a")
    status = receive(c)[0]
    send(c, b"\x81\x81\0\0\0\0x", "b")
    show(status, c.recv(4)[2:].decode(), held())
  `);
  assertEquals(answers, [101, "hi", 0]);
});

const OVERDUE = {
  "a handler": (server, work) => server.route("PUT", "/slow", (_, req) => work(req)),
  "a concurrent route's turn": (server, work) =>
    server.route(Route.concurrent("PUT", "/slow", (turn, req) => turn(() => work(req)))),
  "a cell's handler": (server, work) => {
    const cells = new Cells("slow", { key: () => "k", state: () => ({}), turnTimeout: 50 });
    return server.mount("/slow", cells.route("PUT", "/", (_, req) => work(req)));
  },
};

for (const [name, add] of Object.entries(OVERDUE)) {
  descriptorTest(`${name} that times out keeps its descriptors until it returns`, async (test) => {
    using _log = captureLog();
    const go = Promise.withResolvers();
    let seen;
    const server = add(test.serve({ turnTimeout: 50 }), async (req) => {
      const [descriptor] = req.descriptors;
      await go.promise;
      seen = textOf(descriptor);
      return Response.noContent();
    });
    const resume = () => (go.resolve(), Response.noContent());
    await using _ = server.route(Route.concurrent("PUT", "/resume", resume)).listen();
    const answers = await test.python(`
      c = connect()
      send(c, head("/slow"), "a")
      status, kept = receive(c)[0], held()
      send(c, head("/resume"), "b")
      receive(c)
      until(lambda: held() == 0)
      show(status, kept)
    `);
    assertEquals([answers, seen], [[503, 1], "a"]);
  });
}
