import { assert, assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { Response } from "../../mod.ts";
import { head, roundTrip } from "../support/raw_client.ts";
import { captureLog, until } from "../support/serve.ts";
import { basicServer, caughtUp, quietStream, sent, serves, sleep } from "./fixtures.ts";

function serveStream(make, length = null) {
  return basicServer().route("GET", "/", () => {
    const response = Response.ok(make());
    return length === null ? response : response.header("Content-Length", `${length}`);
  }).listen();
}

Deno.test("each piece of a stream leaves at once, and the connection goes on", async () => {
  const { stream, controller } = quietStream();
  await using listener = serveStream(() => stream);
  using client = await sent(listener, head("GET /") + head("GET /say/next"));
  assertEquals((await client.head()).headers.get("transfer-encoding"), "chunked");
  assertEquals(await client.chunk(), "first");
  for (const piece of ["", new Uint8Array(0), "second"]) controller.enqueue(piece);
  assertEquals(await client.chunk(), "second");
  controller.close();
  assertEquals([await client.chunk(), (await client.response()).body], ["", "next"]);
});

Deno.test("a stream to HTTP/1.0 is ended by closing", async () => {
  await using listener = serveStream(() => ReadableStream.from(["a", "b"]));
  const { headers, body } = await roundTrip(
    listener,
    "GET / HTTP/1.0\r\nConnection: keep-alive\r\n\r\n",
  );
  assertEquals([headers.get("transfer-encoding"), headers.get("connection")], [null, "close"]);
  assertEquals(body, "ab");
});

Deno.test("a stream with a declared length is not chunked", async () => {
  await using listener = serveStream(() => ReadableStream.from(["ab", "cd"]), 4);
  using client = await sent(listener, head("GET /").repeat(2));
  for (const { headers, body } of [await client.response(), await client.response()]) {
    assertEquals([headers.get("transfer-encoding"), body], [null, "abcd"]);
  }
});

Deno.test("a stream may reuse its buffer", async () => {
  await using listener = serveStream(async function* () {
    const buffer = new Uint8Array(100_000);
    for (let i = 0; i < 26; i++) yield buffer.fill(97 + i);
  });
  const { body } = await roundTrip(listener, head("GET /"));
  assert(body === [..."abcdefghijklmnopqrstuvwxyz"].map((c) => c.repeat(100_000)).join(""));
});

Deno.test("HEAD cancels the stream unread", async () => {
  const { stream, cancelled } = quietStream();
  await using listener = serveStream(() => stream);
  using client = await sent(listener, head("HEAD /") + head("GET /say/next"));
  assertEquals([(await client.head()).status, (await client.response()).body], [200, "next"]);
  await cancelled;
});

Deno.test("a stream is read no faster than its client reads", async () => {
  let pieces = 0;
  const piece = new Uint8Array(64 * 1024);
  await using listener = serveStream(async function* () {
    while (pieces++ < 1000) yield piece;
  });
  using client = await sent(listener, head("GET /"));
  await client.head();
  await sleep(100);
  assert(pieces < 500, `${pieces} pieces were taken for a client that read none`);
  let count = 0;
  while (await client.chunk() !== "") count++;
  assertEquals(count, 1000);
});

async function* failing(...pieces) {
  yield* pieces;
  throw new Error("the disk broke");
}

const FAILURES = {
  "throws midway": [() => failing("ab"), null, "the disk broke"],
  "throws after its declared length": [() => failing("ab"), 2, "the disk broke"],
  "yields a number": [() => ReadableStream.from(["a", 7]), null, "Cannot stream 7"],
  "falls short of its length": [() => ReadableStream.from(["ab"]), 3, "only 2 came"],
  "overruns its length": [() => ReadableStream.from(["ab", "c"]), 2, "Cannot send more"],
};
for (const [name, [make, length, logged]] of Object.entries(FAILURES)) {
  Deno.test(`a stream that ${name} is logged, and never looks complete`, async () => {
    using log = captureLog();
    await using listener = serveStream(make, length);
    await assertRejects(() => roundTrip(listener, head("GET /")), Error, "The connection ended");
    assertStringIncludes(log.text, "the response to GET / failed midway");
    assertStringIncludes(log.text, logged);
    assert(await serves(listener));
  });
}

Deno.test("a stream that throws at once, or whose next() does, is a logged 500", async () => {
  const throwing = () => ({ [Symbol.asyncIterator]: () => ({ next: () => JSON.parse("x") }) });
  for (const [make, logged] of [[() => failing(), "the disk broke"], [throwing, "SyntaxError"]]) {
    using log = captureLog();
    await using listener = serveStream(make);
    assertEquals((await roundTrip(listener, head("GET /"))).status, 500);
    assertStringIncludes(log.text, logged);
    assert(await serves(listener));
  }
});

Deno.test("an iterable that cannot be opened harms only its own request", async () => {
  using _log = captureLog();
  await using listener = serveStream(() => ({ [Symbol.asyncIterator]: () => JSON.parse("x") }));
  assertEquals((await roundTrip(listener, head("GET /"))).status, 500);
  using client = await sent(listener, head("HEAD /"));
  await client.head();
  assert(await serves(listener));
});

Deno.test("a stream whose cancellation throws harms nobody", async () => {
  let cancelled = false;
  const iterator = {
    next: () => new Promise(() => {}),
    return: () => JSON.parse((cancelled = true, "x")),
  };
  await using listener = serveStream(() => ({ [Symbol.asyncIterator]: () => iterator }));
  {
    using client = await sent(listener, head("GET /"));
    await client.head();
  }
  await until(() => cancelled);
  assert(await serves(listener));
});

Deno.test("a stream of empty pieces lets timers run", async () => {
  let rang = false;
  await using listener = serveStream(async function* () {
    setTimeout(() => rang = true);
    for (let i = 0; i < 1e6 && !rang; i++) yield "";
    yield `${rang}`;
  });
  assertEquals((await roundTrip(listener, head("GET /"))).body, "true");
});

Deno.test("a stream whose pieces are slow to make lets timers run between them", async () => {
  let rang = false;
  await using listener = serveStream(async function* () {
    setTimeout(() => rang = true);
    while (!rang) {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3);
      yield "a";
    }
  });
  const { body } = await roundTrip(listener, head("GET /"));
  assert(body.length < 10, `${body.length} pieces were made before a timer ran`);
});

Deno.test("streams that are written side by side keep their own bytes", async () => {
  async function* repeat(letter) {
    for (let i = 0; i < 150; i++) yield letter.repeat(40_000);
  }
  await using listener = basicServer()
    .route("GET", "/:letter", (_, req) => Response.ok(repeat(req.params.letter))).listen();
  await Promise.all([..."abc"].map(async (letter) => {
    using client = await sent(listener, head(`GET /${letter}`));
    await caughtUp(listener);
    assert((await client.response()).body === letter.repeat(6_000_000));
  }));
});

const SPOILERS = {
  transferred: (buffer) => buffer.transfer(),
  shrunk: (buffer) => buffer.resize(1),
};

for (const [name, spoil] of Object.entries(SPOILERS)) {
  Deno.test(`a piece that is ${name} on its way out brings no other client's bytes`, async () => {
    using log = captureLog();
    let delay = 0;
    const pull = async (controller) => {
      await sleep(0);
      const buffer = new ArrayBuffer(500, { maxByteLength: 500 });
      controller.enqueue(new Uint8Array(buffer));
      controller.close();
      for (let i = 0; i < delay; i++) await null;
      spoil(buffer);
    };
    await using listener = serveStream(() => new ReadableStream({ pull }, { highWaterMark: 0 }));
    for (; delay < 10; delay++) {
      await roundTrip(listener, head(`GET /say/${"secret".repeat(100)}`));
      using client = await sent(listener, head("GET /", "Connection: close"));
      assert(!(await client.rest()).includes("secret"));
    }
    assertStringIncludes(log.text, "transferred or resized");
  });
}
