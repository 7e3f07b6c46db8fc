import { assert, assertEquals, assertMatch, assertRejects, assertThrows } from "@std/assert";
import { Response } from "../../mod.ts";
import { makeCertificate } from "../support/certificate.ts";
import { testWithPrograms } from "../support/needs.ts";
import { head, RawClient } from "../support/raw_client.ts";
import { captureLog } from "../support/serve.ts";
import * as fixtures from "./fixtures.ts";

const { addHeldRoute, basicServer, caughtUp, MIB, quietStream, sendUntilRefused, sent, sleep } =
  fixtures;

function test(name, fn) {
  testWithPrograms(["openssl"], name, async () => {
    using certificate = await makeCertificate();
    const { cert, key } = certificate;
    await fn({ cert, key }, async ({ addr }, data) => {
      const options = { ...addr, caCerts: [cert], alpnProtocols: ["h2", "http/1.1"] };
      const client = new RawClient(await Deno.connectTls(options));
      await client.send(data);
      return client;
    });
  });
}

test("TLS serves HTTP/1.1, with bodies and pipelining", async (tls, sentSecurely) => {
  await using listener = basicServer({ tls }).listen();
  assertMatch(listener.url, /^https:/);
  const upload = head("POST /length", `Content-Length: ${8 * MIB}`) + "a".repeat(8 * MIB);
  using client = await sentSecurely(listener, upload + head("GET /say/a").repeat(500));
  assertEquals((await client.conn.handshake()).alpnProtocol, "http/1.1");
  assertEquals((await client.response()).body, `${8 * MIB}`);
  for (let i = 0; i < 500; i++) assertEquals((await client.response()).body, "a");
});

test("a large response arrives whole before TLS is closed cleanly", async (tls, sentSecurely) => {
  await using listener = basicServer({ tls }).listen();
  using client = await sentSecurely(listener, head(`GET /bytes/${16 * MIB}`, "Connection: close"));
  await caughtUp(listener, sentSecurely);
  assertEquals([(await client.response()).body.length, await client.rest()], [16 * MIB, ""]);
});

test(
  "a TLS client that reads only after writing 12 MiB gets its 413",
  async (tls, sentSecurely) => {
    await using listener = basicServer({ tls }).listen();
    using client = await sentSecurely(
      listener,
      head("POST /length", `Content-Length: ${12 * MIB}`),
    );
    await client.send(new Uint8Array(12 * MIB));
    assertEquals((await client.response()).status, 413);
  },
);

test("a TLS client that shuts its sending side is still answered", async (tls, sentSecurely) => {
  const server = basicServer({ tls }), held = addHeldRoute(server);
  await using listener = server.listen();
  using client = await sentSecurely(listener, head("GET /held"));
  await held.entered;
  await client.conn.closeWrite();
  await caughtUp(listener, sentSecurely);
  held.release(Response.ok("late"));
  assertEquals([(await client.response()).body, await client.rest()], ["late", ""]);
});

test("a handshake that is not finished in time loses its socket", async (tls) => {
  await using listener = basicServer({ tls, handshakeTimeout: 50 }).listen();
  for (const opening of ["", "\x16\x03\x01\x02\x00\x01"]) {
    using client = await sent(listener, opening);
    assertEquals(await client.rest(), "");
  }
});

test(
  "a TLS client that never reads holds back its stream, and is closed",
  async (tls, sentSecurely) => {
    let pieces = 0;
    const stream = new ReadableStream({
      pull: (controller) => pieces++ < 2000 && controller.enqueue(new Uint8Array(64 * 1024)),
    });
    await using listener = basicServer({ tls, stallTimeout: 200 })
      .route("GET", "/", () => Response.ok(stream)).listen();
    using client = await sentSecurely(listener, head("GET /"));
    await sendUntilRefused(client);
    assert(pieces < 500, `${pieces} pieces were taken for a client that read none`);
  },
);

test("a TLS upload is read no faster than its handler reads", async (tls, sentSecurely) => {
  const answer = Promise.withResolvers();
  await using listener = basicServer({ tls })
    .route("POST", "/", { stream: true, bodyLimit: Infinity }, () => answer.promise).listen();
  using client = await sentSecurely(listener, head("POST /", `Content-Length: ${48 * MIB}`));
  let count = 0;
  const sending = (async () => {
    for (; count < 48; count++) await client.send(new Uint8Array(MIB));
  })();
  for (let last = -1; last !== count; await sleep(300)) last = count;
  assert(count < 48, "all was taken, though none was read");
  answer.resolve(Response.noContent());
  await sending;
  assertEquals((await client.response()).status, 204);
});

test("a quiet stream is cancelled when its TLS client goes", async (tls, sentSecurely) => {
  const { stream, cancelled } = quietStream();
  await using listener = basicServer({ tls }).route("GET", "/", () => Response.ok(stream)).listen();
  using client = await sentSecurely(listener, head("GET /"));
  await client.through("first\r\n");
  client[Symbol.dispose]();
  assertEquals((await cancelled).name, "AbortError");
});

test("failed handshakes and broken records harm nobody", async (tls, sentSecurely) => {
  using log = captureLog();
  await using listener = basicServer({ tls }).listen();
  using plain = await sent(listener, head("GET /say/secret"));
  assert(!(await plain.rest()).includes("secret"));
  (await RawClient.connect(listener))[Symbol.dispose]();
  using distrustful = await Deno.connectTls(listener.addr);
  await assertRejects(() => distrustful.handshake());
  using client = await sentSecurely(listener, head("GET /say/yes"));
  assertEquals([(await client.response()).body, log.lines], ["yes", []]);
});

test("a broken record after the handshake ends the connection", async (tls) => {
  await using listener = basicServer({ tls, idleTimeout: Infinity }).listen();
  using relay = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  using client = new RawClient(await Deno.connectTls({ ...relay.addr, caCerts: [tls.cert] }));
  using near = new RawClient(await relay.accept());
  using far = await RawClient.connect(listener);
  const copy = async (from, to) => {
    const bytes = new Uint8Array(4096);
    for (let count; (count = await from.conn.read(bytes));) await to.send(bytes.subarray(0, count));
  };
  copy(near, far).catch(() => {});
  const ended = copy(far, near).catch(() => {});
  await client.send(head("GET /say/a"));
  await client.response();
  await far.send(`\x17\x03\x03\x00\x20${"a".repeat(0x20)}`);
  await ended;
});

test("a shutdown does not wait for a handshake", async (tls, sentSecurely) => {
  const listener = basicServer({ tls, shutdownTimeout: Infinity, handshakeTimeout: Infinity })
    .listen();
  using silent = await RawClient.connect(listener);
  using idle = await sentSecurely(listener, head("GET /say/a"));
  await idle.response();
  await listener.shutdown();
  assertEquals([await silent.rest(), await idle.rest()], ["", ""]);
});

test("a certificate and key that cannot work are refused at start-up", async ({ cert, key }) => {
  using other = await makeCertificate();
  const faults = [
    { cert, key: other.key },
    { cert: key, key: cert },
    { cert, key: key.slice(0, 80) },
    { cert: cert.replace(/\n.*/, ""), key },
    { cert: "cert.pem", key: "key.pem" },
  ];
  for (const tls of faults) {
    assertThrows(() => basicServer({ tls }).listen(), Error, "tls.cert and tls.key must be PEM");
  }
});

test("PEM saved on Windows works, with --allow-net alone", async ({ cert, key }, sentSecurely) => {
  const saved = (pem) => `\uFEFF${pem.replaceAll("\n", "\r\n")}`;
  const tls = { cert: saved(cert), key: saved(key) };
  await using server = await fixtures.startServer("127.0.0.1:0", { tls });
  using client = await sentSecurely(server, head("GET /say/yes"));
  assertEquals((await client.response()).body, "yes");
  server.child.kill("SIGTERM");
  assertEquals([(await server.exited).code, server.output.stderr], [0, ""]);
});
