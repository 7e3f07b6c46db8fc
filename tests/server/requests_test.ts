import { assertEquals, assertThrows } from "@std/assert";
import { HttpError, requests, Response } from "../../mod.ts";
import { caughtUp, leaveUnread, sent } from "../net/fixtures.ts";
import { head, roundTrip } from "../support/raw_client.ts";

const ADDRESS = "127.0.0.1:0";
const next = async (source) => (await source[Symbol.asyncIterator]().next()).value;

Deno.test("the loop gets every method and path, and ends at a shutdown", async () => {
  const source = requests(ADDRESS);
  const loop = (async () => {
    for await (const { request, respond } of source) {
      respond(Response.ok(`${request.method} ${request.path} ${request.text()}`));
    }
  })();
  const lines = ["GET /", "PURGE /a/b/", "OPTIONS /a", "POST //x"];
  using client = await sent(source, lines.map((l) => `${head(l, "Content-Length: 1")}x`).join(""));
  for (const line of lines) assertEquals((await client.response()).body, `${line} x`);
  await source.shutdown();
  await loop;
});

Deno.test("requests may be answered in any order, and each only once", async () => {
  await using source = requests(ADDRESS);
  using first = await sent(source, head("GET /first"));
  const early = await next(source);
  using second = await sent(source, head("GET /second"));
  (await next(source)).respond(new HttpError(404, "no"));
  assertEquals((await second.response()).status, 404);
  early.respond(new globalThis.Response("web"));
  assertThrows(() => early.respond(Response.ok("again")), TypeError, "Cannot respond twice");
  assertEquals((await first.response()).body, "web");
});

Deno.test("what the limits refuse never reaches the loop", async () => {
  await using source = requests(ADDRESS, { bodyLimit: 1 });
  assertEquals((await roundTrip(source, head("POST /", "Content-Length: 2"))).status, 413);
  using _halfSent = await sent(source, head("POST /", "Content-Length: 1"));
  using _good = await sent(source, head("GET /good"));
  const { request, respond } = await next(source);
  respond(Response.noContent());
  assertEquals(request.path, "/good");
});

Deno.test("leaving the loop delivers its answer, refuses the rest and shuts down", async () => {
  const source = requests(ADDRESS, { shutdownTimeout: Infinity });
  using first = await sent(source, head("GET /first"));
  using second = await sent(source, "");
  for await (const { respond } of source) {
    // The 100 shows that the server has seen it.
    await second.send(head("PUT /", "Content-Length: 1", "Expect: 100-continue"));
    await second.head();
    await second.send("a");
    respond(Response.ok("bye"));
    break;
  }
  assertEquals([(await first.response()).body, (await second.response()).status], ["bye", 503]);
  await source.finished;
});

Deno.test("requests of departed clients do not pile up behind a slow loop", async () => {
  const dropped = Promise.withResolvers();
  const onError = (error) => (dropped.resolve(error.message), Response.noContent());
  await using source = requests(ADDRESS, { onError });
  using _first = await sent(source, head("GET /first"));
  await caughtUp(source);
  {
    using gone = await sent(source, head("OPTIONS *") + head("GET /gone"));
    await leaveUnread(gone);
    await caughtUp(source);
  }
  assertEquals(await dropped.promise, "the client has gone");
  using _last = await sent(source, head("GET /last"));
  const taken = [await next(source), await next(source)];
  for (const { respond } of taken) respond(Response.noContent());
  assertEquals(taken.map(({ request }) => request.path), ["/first", "/last"]);
});

Deno.test("an option that only turns would use is refused", () => {
  assertThrows(() => requests(ADDRESS, { turnTimeout: 1 }), TypeError, "unknown option");
});

Deno.test("the loop's requests read JSON under its jsonValueLimit", async () => {
  await using source = requests(ADDRESS, { jsonValueLimit: 2 });
  using client = await sent(source, `${head("POST /", "Content-Length: 5")}[1,2]`);
  const { request, respond } = await next(source);
  respond(assertThrows(() => request.json(), HttpError, "jsonValueLimit"));
  assertEquals((await client.response()).status, 413);
});
