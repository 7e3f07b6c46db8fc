import { assert, assertEquals, assertThrows } from "@std/assert";
import { EventChannel, Json, Response } from "../../mod.ts";
import { head, RawClient } from "../support/raw_client.ts";
import { answerOf, ask, testServer, until } from "../support/serve.ts";

function serverOf(channel, options) {
  return testServer().route("GET", "/", () => Response.events(channel, options));
}

/** All that a listener gets, if it joins, `send` runs, and the channel closes. */
async function heard(channel, { lastId, send = () => {}, ...options } = {}) {
  const headers = lastId === undefined ? {} : { "Last-Event-ID": lastId };
  const response = await ask(serverOf(channel, options), "GET", "/", { headers });
  send();
  channel.close();
  return await response.text();
}

const dataOf = (text) => text.match(/(?<=^data: ).*/gm)?.join("") ?? "";

Deno.test("events are text or JSON, and no data can forge a field", async () => {
  const channel = new EventChannel({ retry: 1500 });
  const send = () => {
    channel.send(Json({ n: 1 }), { event: "total", id: 7 });
    channel.send("a\r\n\nid: 9\rb");
    channel.send("");
  };
  assertEquals(
    await heard(channel, { send }),
    'retry: 1500\n\nevent: total\nid: 7\ndata: {"n":1}\n\n' +
      "data: a\ndata: \ndata: id: 9\ndata: b\n\ndata: \n\n",
  );
});

Deno.test("a bad event or option throws, naming the fix", () => {
  const channel = new EventChannel();
  const cases = [
    [() => channel.send({ n: 1 }), "expected a string or Json(value)"],
    [() => channel.send("a", { event: "a\nb" }), "use one line of text"],
    [() => channel.send("a", { id: "a\0" }), "use one line of text"],
    [() => channel.send("a", { id: "a\x01" }), "use one line of text"],
    [() => channel.send("a", { type: "b" }), "the options are event, id"],
    [() => new EventChannel({ heartbeats: 1 }), 'did you mean "heartbeat"?'],
    [() => new EventChannel({ history: -1 }), "at least 0"],
    [() => Response.events(channel, { frist: "" }), 'did you mean "first"?'],
  ];
  for (const [misuse, message] of cases) assertThrows(misuse, Error, message);
});

Deno.test("Last-Event-ID replays what was missed, from a bounded history", async () => {
  const channel = new EventChannel({ history: 3 });
  for (let id = 1; id <= 5; id++) channel.send(`${id}`, { id });
  channel.send("not kept");
  assertEquals(dataOf(await heard(channel)), "");
  assertEquals(dataOf(await heard(channel, { lastId: "3" })), "45");
  assertEquals(dataOf(await heard(channel, { lastId: "5" })), "");
  assertEquals(dataOf(await heard(channel, { lastId: "1" })), "345");
  assertEquals(dataOf(await heard(channel, { lastId: "4", first: "F" })), "5F");
  assertEquals(dataOf(await heard(channel, { lastId: "1", first: "F" })), "F");
});

Deno.test("history may be off or endless, and keeps events that share an id", async () => {
  for (const [history, replayed] of [[0, ""], [Infinity, "bc"]]) {
    const channel = new EventChannel({ history });
    for (const [data, id] of [["a", 1], ["b", 2], ["c", 2]]) channel.send(data, { id });
    assertEquals(dataOf(await heard(channel, { lastId: "1" })), replayed);
  }
});

Deno.test("a first event and the later ones leave no gap, however turns interleave", async () => {
  const channel = new EventChannel();
  const server = testServer({ n: 0 })
    .middleware({ after: () => Promise.resolve(), send: () => Promise.resolve() })
    .route("GET", "/", (ctx) => Response.events(channel, { first: Json(ctx.n) }));
  const step = () => server.turn((ctx) => channel.send(Json(++ctx.n)));
  const [, early, , , late] = await Promise.all(
    [step(), ask(server, "GET", "/"), step(), step(), ask(server, "GET", "/"), step()],
  );
  channel.close();
  assertEquals([dataOf(await early.text()), dataOf(await late.text())], ["1234", "34"]);
});

Deno.test("one Response serves many listeners, who hold no turn and leave no trace", async () => {
  const channel = new EventChannel();
  const shared = Response.events(channel, { first: "hello" });
  const server = testServer().route("GET", "/", () => shared);
  await using listener = server.listen();
  {
    using a = await RawClient.connect(listener), b = await RawClient.connect(listener);
    for (const client of [a, b]) {
      await client.send(head("GET /", "Accept-Encoding: gzip"));
      const { headers } = await client.head();
      assertEquals(headers.get("content-type"), "text/event-stream");
      assertEquals(headers.get("cache-control"), "no-cache");
      assertEquals(await client.chunk(), "data: hello\n\n");
    }
    await server.turn(() => channel.send("all"));
    assertEquals([await a.chunk(), await b.chunk()], ["data: all\n\n", "data: all\n\n"]);
  }
  await until(() => channel.listeners === 0);
});

Deno.test("HEAD, or a hook that answers instead, leaves no listener", async () => {
  const channel = new EventChannel();
  const server = serverOf(channel)
    .middleware({ send: (req, res) => req.query.has("swap") ? res.body("other") : null });
  assertEquals(await answerOf(ask(server, "HEAD", "/")), [200, ""]);
  assertEquals(await answerOf(ask(server, "GET", "/?swap")), [200, "other"]);
  assertEquals(channel.listeners, 0);
});

Deno.test("a quiet stream gets heartbeats, and a shutdown ends it", async () => {
  await using listener = serverOf(new EventChannel({ heartbeat: 5 })).listen();
  using client = await RawClient.connect(listener);
  await client.send(head("GET /"));
  await client.head();
  assert((await client.chunk()).startsWith(":\n\n"));
  await listener.shutdown();
  assert((await client.rest()).endsWith("0\r\n\r\n"));
});

Deno.test("a listener that does not read is dropped, while another gets every event", async () => {
  const channel = new EventChannel({ backlogLimit: 100_000 });
  await using listener = serverOf(channel).listen();
  using deaf = await RawClient.connect(listener), keen = await RawClient.connect(listener);
  for (const client of [deaf, keen]) {
    await client.send(head("GET /"));
    await client.head();
  }
  const data = "x".repeat(60_000);
  for (let sent = 0; channel.listeners === 2; sent++) {
    assert(sent < 2000, "the deaf listener is still there");
    channel.send(data);
    assertEquals((await keen.chunk()).length, data.length + 8);
  }
  channel.send("last");
  assertEquals(await keen.chunk(), "data: last\n\n");
});

Deno.test("a burst beyond the backlog limit does not drop a listener that was up to date", async () => {
  const channel = new EventChannel({ backlogLimit: 100 });
  const { body } = await ask(serverOf(channel, { first: "" }), "GET", "/");
  const started = Promise.withResolvers();
  let text = "";
  const write = (piece) => (text += piece, started.resolve());
  const ended = body.pipeThrough(new TextDecoderStream()).pipeTo(new WritableStream({ write }));
  await started.promise;
  // By the end of this pass, the reader is waiting for more.
  await new Promise((resolve) => setImmediate(resolve));
  for (let i = 0; i < 20_000; i++) channel.send("x");
  channel.close();
  await ended;
  assertEquals(dataOf(text).length, 20_000);
});
