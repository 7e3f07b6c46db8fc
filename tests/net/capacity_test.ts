import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { gzipSync } from "node:zlib";
import { Response } from "../../mod.ts";
import { startProgram } from "../support/program.ts";
import { head, RawClient, roundTrip } from "../support/raw_client.ts";
import { captureLog, until } from "../support/serve.ts";
import {
  aborted,
  addHeldRoute,
  basicServer,
  caughtUp,
  leaveUnread,
  programArgs,
  sent,
  sleep,
} from "./fixtures.ts";

const LIMIT = 100_000;
const post = (path, length, ...fields) =>
  head(`POST ${path}`, `Content-Length: ${length}`, ...fields) + "a".repeat(length);
const statusOf = async (listener, length) =>
  (await roundTrip(listener, post("/length", length))).status;

Deno.test("past bufferLimit uploads get a 503, while small requests go on", async () => {
  const server = basicServer({ bufferLimit: LIMIT }), held = addHeldRoute(server);
  await using listener = server.listen();
  using holder = await sent(listener, post("/held", LIMIT));
  await held.entered;
  const { status, headers } = await roundTrip(listener, post("/length", 50_000));
  assertEquals([status, headers.has("retry-after")], [503, true]);
  assertEquals([await statusOf(listener, 1000), await statusOf(listener, LIMIT + 1)], [200, 413]);
  held.release(Response.noContent());
  await holder.response();
  assertEquals(await statusOf(listener, LIMIT), 200);
});

Deno.test("a length that is only declared takes nothing of bufferLimit", async () => {
  await using listener = basicServer({ bufferLimit: LIMIT }).listen();
  using _promiser = await sent(listener, head("POST /length", `Content-Length: ${LIMIT}`) + "a");
  assertEquals(await statusOf(listener, LIMIT), 200);
});

Deno.test("a body's share of bufferLimit is given back however its request ends", async () => {
  using _log = captureLog();
  const server = basicServer({ bufferLimit: LIMIT, stallTimeout: 200 })
    .route("POST", "/throw", () => JSON.parse("x"))
    .route("POST", "/stream", () => Response.ok(ReadableStream.from(["a"])));
  const held = addHeldRoute(server);
  await using listener = server.listen();
  const bomb = gzipSync(new Uint8Array(2 * LIMIT)).toString("latin1");
  const chunk = `${head("POST /length", "Transfer-Encoding: chunked")}c350\r\n${
    "a".repeat(50_000)
  }`;
  const endings = [
    [post("/throw", 50_000), 500],
    [post("/stream", 50_000), 200],
    [post("/absent", 50_000), 404],
    [post("/length", 50_000, "Content-Encoding: gzip"), 400],
    [head("POST /length", `Content-Length: ${bomb.length}`, "Content-Encoding: gzip") + bomb, 413],
    [`${chunk}wrong`, 400],
    [chunk, 408],
  ];
  for (const [request, status] of endings) {
    assertEquals((await roundTrip(listener, request)).status, status);
    assertEquals(await statusOf(listener, LIMIT), 200, `after a ${status}`);
  }
  {
    using resetter = await sent(listener, head("GET /say/a") + chunk);
    await leaveUnread(resetter);
    await caughtUp(listener);
  }
  await until(async () => await statusOf(listener, LIMIT) === 200);
  (await sent(listener, post("/held", 50_000)))[Symbol.dispose]();
  await aborted((await held.entered).signal);
  held.release(Response.noContent());
  assertEquals(await statusOf(listener, LIMIT), 200);
});

async function ask(client) {
  await client.send(head("GET /say/yes"));
  return (await client.response()).body;
}

Deno.test("at maxConnections the longest idle connection makes room", async () => {
  await using listener = basicServer({ maxConnections: 2 }).listen();
  using first = await RawClient.connect(listener);
  using second = await RawClient.connect(listener);
  await ask(second);
  await ask(first);
  using third = await RawClient.connect(listener);
  assertEquals([await ask(third), await second.rest(), await ask(first)], ["yes", "", "yes"]);
});

Deno.test("at maxConnections with none idle, accepting waits", async () => {
  const server = basicServer({ maxConnections: 1 }), held = addHeldRoute(server);
  await using listener = server.listen();
  using busy = await sent(listener, head("GET /held"));
  await held.entered;
  using waiting = await RawClient.connect(listener);
  const answer = ask(waiting);
  assertEquals(await Promise.race([answer, sleep(100).then(() => "waiting")]), "waiting");
  held.release(Response.ok("late"));
  assertEquals([(await busy.response()).body, await answer], ["late", "yes"]);
});

function startWithFewDescriptors() {
  const args = ["-c", 'ulimit -n 64 && exec "$@"', "sh", Deno.execPath()];
  return startProgram("sh", [...args, ...programArgs("127.0.0.1:0")]);
}

Deno.test("out of descriptors, accepting pauses and resumes", async () => {
  await using server = await startWithFewDescriptors();
  using clients = new DisposableStack();
  const opening = head("POST /length", "Content-Length: 1", "Connection: close");
  const all = [];
  for (let i = 0; i < 150; i++) all.push(clients.use(await sent(server, opening)));
  await until(() => server.output.stderr.includes("\n"));
  assertStringIncludes(server.output.stderr, "raise the limit on open files (ulimit -n)");
  for (const client of all) await client.send("a");
  for (const client of all) assertEquals((await client.response()).body, "1");
  assertEquals(server.output.stderr.trim().split("\n").length, 1);
});

Deno.test("out of descriptors, only as many idle connections are closed as are needed", async () => {
  await using server = await startWithFewDescriptors();
  using clients = new DisposableStack();
  const all = [];
  for (let i = 0; i < 100; i++) {
    all.push(clients.use(await RawClient.connect(server)));
    assertEquals(await ask(all[i]), "yes");
    if (i >= 20) assertEquals(await ask(all[i - 10]), "yes");
  }
  assert(await all[0].rest() === "");
});
