import { assert, assertEquals } from "@std/assert";
import { gzipSync } from "node:zlib";
import { Response } from "../../mod.ts";
import { head, roundTrip } from "../support/raw_client.ts";
import { captureLog } from "../support/serve.ts";
import { basicServer, caughtUp, MIB, sent, serves, sleep } from "./fixtures.ts";

const CHUNKED = "Transfer-Encoding: chunked";
const EXPECT = "Expect: 100-continue";

function uploadServer(handler, options = {}, bodyLimit = Infinity) {
  return basicServer(options).route("POST", "/", { stream: true, bodyLimit }, handler);
}

async function count(_, req) {
  let length = 0;
  for await (const piece of req.stream) length += piece.length;
  return Response.ok(`${length}`);
}

Deno.test("an upload is streamed whole, and the next request follows it", async () => {
  await using listener = uploadServer(count).listen();
  using client = await sent(listener, head("POST /", `Content-Length: ${20 * MIB}`));
  await client.send(new Uint8Array(20 * MIB));
  await client.send(`${head("POST /", CHUNKED)}2\r\nab\r\n1\r\nc\r\n0\r\n\r\n${head("POST /")}`);
  for (const length of [20 * MIB, 3, 0]) assertEquals((await client.response()).body, `${length}`);
});

Deno.test("an upload can be echoed piece by piece", async () => {
  await using listener = uploadServer((_, req) => Response.ok(req.stream)).listen();
  using client = await sent(listener, head("POST /", CHUNKED, EXPECT));
  assertEquals([(await client.head()).status, (await client.head()).status], [100, 200]);
  for (const piece of ["a", "b", ""]) {
    await client.send(`${piece.length}\r\n${piece}\r\n`);
    assertEquals(await client.chunk(), piece);
  }
  await client.send(head("GET /say/next"));
  assertEquals((await client.response()).body, "next");
});

Deno.test("an upload is read no faster than its handler reads", async () => {
  const start = Promise.withResolvers();
  await using listener = uploadServer((_, req) => start.promise.then(() => count(_, req))).listen();
  using client = await sent(listener, head("POST /", `Content-Length: ${64 * MIB}`));
  const sending = client.send(new Uint8Array(64 * MIB));
  assertEquals(await Promise.race([sending, sleep(200).then(() => "held back")]), "held back");
  start.resolve();
  await sending;
  assertEquals((await client.response()).body, `${64 * MIB}`);
});

Deno.test("middleware refuses an upload before it is asked for", async () => {
  await using listener = uploadServer(count)
    .middleware("/", (_, req) => req.headers.has("key") ? req : Response.forbidden("no"))
    .listen();
  using refused = await sent(listener, head("POST /", "Content-Length: 2", EXPECT));
  assertEquals([(await refused.response()).status, await refused.rest()], [403, ""]);
  using admitted = await sent(listener, head("POST /", "Content-Length: 2", EXPECT, "Key: 1"));
  assertEquals((await admitted.head()).status, 100);
  await admitted.send("ab");
  assertEquals((await admitted.response()).body, "2");
});

const EARLY_ANSWERS = {
  "ignores": () => Response.ok("early"),
  "ignores with a streamed answer": () => Response.ok(ReadableStream.from(["early"])),
  "cancels": async (_, req) => {
    for await (const _piece of req.stream) break;
    return Response.ok("early");
  },
};
for (const [name, handler] of Object.entries(EARLY_ANSWERS)) {
  Deno.test(`an upload that the handler ${name} is never read as requests`, async () => {
    await using listener = uploadServer(handler).listen();
    const body = head("GET /say/smuggled").repeat(200_000);
    using client = await sent(listener, head("POST /", `Content-Length: ${body.length}`) + body);
    assertEquals([(await client.response()).body, await client.rest()], ["early", ""]);
  });
}

Deno.test("a small upload that is ignored leaves the connection usable", async () => {
  await using listener = uploadServer(EARLY_ANSWERS.ignores).listen();
  using client = await sent(
    listener,
    `${head("POST /", "Content-Length: 2")}ab${head("GET /say/a")}`,
  );
  assertEquals([(await client.response()).body, (await client.response()).body], ["early", "a"]);
});

Deno.test("an upload that is cancelled during a read is no longer waited for", async () => {
  await using listener = uploadServer(async (_, req) => {
    const reader = req.stream.getReader();
    const reading = reader.read();
    await caughtUp(listener);
    await reader.cancel();
    // Twice the stallTimeout, which must no longer apply.
    await sleep(200);
    return Response.ok(`${(await reading).done}`);
  }, { stallTimeout: 100 }).listen();
  assertEquals((await roundTrip(listener, head("POST /", "Content-Length: 9"))).body, "true");
});

Deno.test("an upload that stalls, is malformed or is too large fails with its status", async () => {
  using log = captureLog();
  await using listener = uploadServer(count, { stallTimeout: 150 }, 4).listen();
  for (const [chunks, status] of [["1\r\na", 408], ["1\r\nab\r\n", 400], ["5\r\nabcde", 413]]) {
    using client = await sent(listener, head("POST /", CHUNKED) + chunks);
    assertEquals([(await client.response()).status, await client.rest()], [status, ""]);
  }
  assertEquals(log.lines, []);
});

Deno.test("an upload that is cut short never looks complete to the handler", async () => {
  const entered = Promise.withResolvers();
  await using listener = uploadServer((_, req) => {
    const counting = count(_, req);
    entered.resolve({ outcome: counting.then(() => "complete", (error) => error.status) });
    return counting;
  }).listen();
  {
    using _client = await sent(listener, head("POST /", "Content-Length: 9") + "abc");
    await entered.promise;
  }
  assertEquals(await (await entered.promise).outcome, 400);
});

Deno.test("a compressed upload is decoded, and may be abandoned at any point", async () => {
  const body = gzipSync(new Uint8Array(4 * MIB));
  const opening = head("POST /", "Content-Encoding: gzip", `Content-Length: ${body.length}`);
  const readOne = (_, req) => req.stream.getReader().read().then(() => Response.ok("early"));
  const cases = [[count, body.length, `${4 * MIB}`], [EARLY_ANSWERS.cancels, 999, "early"]];
  for (const [handler, length, answer] of [...cases, [readOne, 999, "early"]]) {
    await using listener = uploadServer(handler).listen();
    using client = await sent(listener, opening);
    await client.send(body.subarray(0, length));
    assertEquals((await client.response()).body, answer);
    assert(await serves(listener));
  }
});

Deno.test("an upload can be cancelled after its connection has closed", async () => {
  let upload;
  const keep = (_turn, req) => (upload = req.stream, Response.noContent());
  const listener = uploadServer(keep).listen();
  await roundTrip(listener, head("POST /", "Content-Length: 100") + "ab");
  await listener.shutdown();
  assertEquals(await upload.cancel(), undefined);
});
