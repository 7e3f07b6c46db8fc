import { assertEquals } from "@std/assert";
import { answerOf } from "../support/serve.ts";
import { app, digestOf, sampleBytes } from "./app.ts";

Deno.test("fetch reads whole, streamed and empty responses", async () => {
  await using listener = app().listen();
  const get = (path, init) => answerOf(fetch(listener.url + path, init));
  assertEquals(await get("/"), [200, "hello"]);
  assertEquals(await get("/", { method: "HEAD" }), [200, ""]);
  assertEquals(await get("/empty"), [204, ""]);
  assertEquals(await get("/stream"), [200, "one two three"]);
  const large = await fetch(`${listener.url}/bytes/3000000`);
  assertEquals(digestOf(await large.bytes()), digestOf(sampleBytes(3_000_000)));
});

Deno.test("fetch uploads bytes, a stream and a compressed stream", async () => {
  await using listener = app().listen();
  const data = sampleBytes(1 << 20);
  const stream = () => new Blob([data]).stream();
  for (const path of ["/digest", "/upload"]) {
    const uploads = [{ body: data }, { body: stream() }, {
      body: stream().pipeThrough(new CompressionStream("gzip")),
      headers: { "Content-Encoding": "gzip" },
    }];
    for (const init of uploads) {
      const answer = await answerOf(fetch(listener.url + path, { method: "PUT", ...init }));
      assertEquals(answer, [200, digestOf(data)]);
    }
  }
});
