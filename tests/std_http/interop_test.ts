import { assertEquals } from "@std/assert";
import { getCookies, getSetCookies, setCookie } from "@std/http/cookie";
import { ServerSentEventParseStream } from "@std/http/server-sent-event-parse-stream";
import { ServerSentEventStream } from "@std/http/server-sent-event-stream";
import { STATUS_TEXT } from "@std/http/status";
import { EventChannel, Json, Response, Status, statusText } from "../../mod.ts";
import { ask, testServer } from "../support/serve.ts";

Deno.test("our status codes and texts agree with @std/http", () => {
  // No response of ours has a 1xx status, 418 is unused, and 510 is obsolete.
  const theirs = Object.keys(STATUS_TEXT).map(Number)
    .filter((code) => code >= 200 && code !== 418 && code !== 510);
  assertEquals(Object.values(Status), theirs);
  const differing = theirs.filter((code) => statusText(code) !== STATUS_TEXT[code]);
  // Here @std/http abbreviates the registered phrase, or has an older one.
  assertEquals(differing.map((code) => [code, statusText(code)]), [
    [203, "Non-Authoritative Information"],
    [207, "Multi-Status"],
    [407, "Proxy Authentication Required"],
    [422, "Unprocessable Content"],
  ]);
});

Deno.test("@std/http reads the cookies that we set", async () => {
  const expires = new Date("2040-01-02T03:04:05Z");
  const options = {
    expires,
    maxAge: 60,
    domain: "example.com",
    path: "/a",
    secure: true,
    sameSite: "Strict",
  };
  const server = testServer().route(
    "GET",
    "/",
    () => Response.ok().cookie("a", "x=1").cookie("b", "é; ,", options),
  );
  assertEquals(getSetCookies((await ask(server, "GET", "/")).headers), [
    { name: "a", value: "x=1", path: "/", httpOnly: true, sameSite: "Lax" },
    { name: "b", value: encodeURIComponent("é; ,"), httpOnly: true, ...options },
  ]);
});

Deno.test("we read a Cookie header as @std/http does, and pass its Set-Cookie lines on", async () => {
  const set = new Headers();
  setCookie(set, { name: "a", value: "YQ==", expires: new Date(0) });
  setCookie(set, { name: "b", value: "" });
  const server = testServer()
    .mount("/set", () => new globalThis.Response(null, { headers: set }))
    .route("GET", "/", (_, req) => Response.ok(Json({ a: req.cookie("a"), b: req.cookie("b") })));
  const lines = (await ask(server, "GET", "/set")).headers.getSetCookie();
  assertEquals(lines, set.getSetCookie());
  const headers = new Headers({ cookie: lines.map((line) => line.split(";")[0]).join("; ") });
  assertEquals(await (await ask(server, "GET", "/", { headers })).json(), {
    ...getCookies(headers),
  });
});

async function eventsOf(response) {
  const events = await Array.fromAsync(response.body.pipeThrough(new ServerSentEventParseStream()));
  return events.filter((event) => "data" in event);
}

Deno.test("@std/http parses our events as it parses its own", async () => {
  const events = [
    { data: "plain" },
    { data: "two\nlines: é", event: "note", id: "7" },
    { data: "data: x\n\nid: 9" },
  ];
  const channel = new EventChannel();
  await using listener = testServer()
    .route("GET", "/ours", () => Response.events(channel))
    .mount(
      "/theirs",
      () =>
        new globalThis.Response(
          ReadableStream.from(events).pipeThrough(new ServerSentEventStream()),
        ),
    )
    .listen();
  const ours = await fetch(`${listener.url}/ours`);
  for (const { data, ...options } of events) channel.send(data, options);
  // Their encoder would lose this space, so only we send it.
  channel.send(" indented");
  channel.close();
  const parsed = await eventsOf(ours);
  assertEquals(parsed.pop().data, " indented");
  assertEquals(parsed.map(({ data }) => data), events.map(({ data }) => data));
  assertEquals(parsed, await eventsOf(await fetch(`${listener.url}/theirs`)));
});
