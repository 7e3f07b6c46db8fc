import { assert, assertEquals } from "@std/assert";
import { HttpError, Response } from "../../mod.ts";
import { head, RawClient } from "../support/raw_client.ts";
import { answerOf, ask, testServer } from "../support/serve.ts";

async function* after(event) {
  yield await event();
}

const missing = () => Promise.reject(new HttpError(404, "no such report"));
const FAILING = {
  "a generator": () => Response.ok(after(missing)).header("Content-Length", 9),
  "a ReadableStream": () => Response.ok(new ReadableStream({ pull: missing })),
  "a web response": () => new globalThis.Response(ReadableStream.from(after(missing))),
};

for (const [kind, handler] of Object.entries(FAILING)) {
  Deno.test(`${kind} that fails before its first piece is answered with its error`, async () => {
    const seen = [];
    const server = testServer().route("GET", "/", handler)
      .middleware({ send: (_req, res) => void seen.push(res.statusCode) });
    await using listener = server.listen();
    const expected = [404, '{"detail":"no such report"}'];
    assertEquals(await answerOf(fetch(listener.url)), expected);
    assertEquals(await answerOf(ask(server, "GET", "/")), expected);
    assertEquals(seen, [404, 404]);
  });
}

Deno.test("the head of a slow stream leaves before its first piece", async () => {
  const piece = Promise.withResolvers();
  await using listener = testServer()
    .route("GET", "/", () => Response.ok(after(() => piece.promise))).listen();
  const response = await fetch(listener.url);
  piece.resolve("late");
  assertEquals(await answerOf(response), [200, "late"]);
});

Deno.test("a send step gets the kind of stream that the handler gave", async () => {
  const shout = new TransformStream({ transform: (text, out) => out.enqueue(text.toUpperCase()) });
  const server = testServer()
    .route("GET", "/", () => Response.ok(ReadableStream.from(["a", "b"])))
    .middleware({ send: (_req, res) => res.body(res.content.pipeThrough(shout)) });
  assertEquals(await answerOf(ask(server, "GET", "/")), [200, "AB"]);
});

Deno.test("a stream is cancelled if its client leaves while the head waits", async () => {
  const pulled = Promise.withResolvers(), cancelled = Promise.withResolvers();
  const source = { pull: () => pulled.resolve(), cancel: () => cancelled.resolve(true) };
  const stream = new ReadableStream(source, { highWaterMark: 0 });
  await using listener = testServer().route("GET", "/", () => Response.ok(stream)).listen();
  {
    using client = await RawClient.connect(listener);
    await client.send(head("GET /"));
    await pulled.promise;
  }
  assert(await cancelled.promise);
});
