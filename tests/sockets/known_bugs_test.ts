// Kinds of bug that are reported against other WebSocket servers, and that no other file here covers.
import { assert, assertEquals } from "@std/assert";
import { Buffer } from "node:buffer";
import { once } from "node:events";
import { createConnection } from "node:net";
import { HttpError, Response } from "../../mod.ts";
import { makeCertificate } from "../support/certificate.ts";
import { testWithPrograms } from "../support/needs.ts";
import { runProgram } from "../support/program.ts";
import { roundTrip } from "../support/raw_client.ts";
import { captureLog, testServer, until } from "../support/serve.ts";
import { closeFrame, frame, TEXT } from "../websocket/frames.ts";
import { connect, echoServer, FrameClient, handshake, MIB, sleep } from "./support.ts";

/** More than the system's buffers take, so that most of it waits in the server. */
const BACKLOG = Array.from({ length: 12 }, (_, i) => `${i}`.padEnd(MIB));
const sendBacklog = (_ctx, socket) => BACKLOG.forEach((text) => socket.send(text));

async function readBacklog(client) {
  for (const text of BACKLOG) assert(await client.next() === text);
}

Deno.test("a client that closes while it is behind gets whole frames, then the reply", async () => {
  await using listener = testServer().socket("/", { open: sendBacklog }).listen();
  using client = await connect(listener, "/", {}, [closeFrame(4001)]);
  await sleep(50);
  await readBacklog(client);
  assertEquals([(await client.next()).code, await client.rest()], [4001, ""]);
});

testWithPrograms(["openssl"], "over TLS, a backlog's end needs no later write", async () => {
  using certificate = await makeCertificate();
  const { cert, key } = certificate;
  await using listener = testServer({}, { tls: { cert, key } })
    .socket("/", { message: sendBacklog }).listen();
  const conn = await Deno.connectTls({ ...listener.addr, caCerts: [cert] });
  using client = await new FrameClient(conn).open("/");
  await client.say("go");
  await sleep(100);
  await readBacklog(client);
});

Deno.test("a reset at any point is one 1006, and no error", async () => {
  using log = captureLog();
  const closes = [];
  await using listener = testServer().socket("/", {
    message: sendBacklog,
    close: (_ctx, _socket, { code }) => void closes.push(code),
  }).listen();
  const whole = frame(TEXT, "go"), points = [Buffer.alloc(0), whole.subarray(0, -1), whole];
  for (const [i, bytes] of points.entries()) {
    const client = createConnection(listener.addr.port, listener.addr.hostname);
    client.write(Buffer.concat([Buffer.from(handshake()), bytes]));
    await once(client, "readable");
    await sleep(20);
    await once(client.resetAndDestroy(), "close");
    await until(() => closes.length > i);
  }
  await listener.shutdown();
  assertEquals([closes, log.lines], [[1006, 1006, 1006], []]);
});

Deno.test("handshakes that overtake each other keep their own request and headers", async () => {
  const names = [..."abcdefgh"], gates = new Map();
  const nameOf = (req) => req.query.get("name");
  await using listener = testServer().middleware({
    head: (req) => new Promise((resolve) => gates.set(nameOf(req), resolve)),
    send: (req, res) => res.header("X-Name", nameOf(req)),
  }).socket("/", {
    message: (_ctx, socket, text) => socket.send(nameOf(socket.request) + text),
  }).listen();
  const answers = names.map(async (name) => {
    using client = await connect(listener, `/?name=${name}`, {}, [frame(TEXT, name)]);
    return client.opening.headers.get("x-name") + await client.next();
  });
  await until(() => gates.size === names.length);
  for (const open of [...gates.values()].toReversed()) open();
  assertEquals(await Promise.all(answers), names.map((name) => name.repeat(3)));
});

Deno.test("a refusal keeps its headers, and a handshake elsewhere is a plain request", async () => {
  const headers = { "WWW-Authenticate": "Bearer" };
  await using listener = echoServer()
    .middleware("/", () => new HttpError(401, "sign in", { headers }))
    .route("GET", "/page", () => Response.ok("page")).listen();
  const refusal = await roundTrip(listener, handshake());
  assertEquals([refusal.status, refusal.headers.get("www-authenticate")], [401, "Bearer"]);
  assertEquals((await roundTrip(listener, handshake("/page"))).body, "page");
  assertEquals((await roundTrip(listener, handshake("/none"))).status, 404);
});

Deno.test("closed sockets are not kept in memory, however they end", async () => {
  const program = new URL("./leak_program.ts", import.meta.url).href;
  const args = ["run", "-A", "--v8-flags=--expose-gc", program];
  const { stdout, stderr } = await runProgram(Deno.execPath(), args);
  assertEquals(stdout, "120 opened, 0 kept\n", stderr);
});
