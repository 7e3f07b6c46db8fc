import { assertEquals } from "@std/assert";
import { EventChannel, Html, Json, Response } from "../../mod.ts";
import { testInBrowser } from "../support/browser.ts";
import { testServer, until } from "../support/serve.ts";

const PAGE = `<!doctype html><script>
  const seen = [], source = new EventSource("/events");
  const note = (event) => seen.push([event.type, event.data, event.lastEventId]);
  for (const type of ["message", "state", "naïve type"]) source.addEventListener(type, note);
</script>`;

testInBrowser(
  "Chromium's EventSource reads events, and catches up after a break",
  async (browser) => {
    const channel = new EventChannel({ retry: 10, heartbeat: 5 });
    await using listener = testServer()
      .route("GET", "/", () => Response.ok(Html(PAGE)))
      .route("GET", "/events", () => Response.events(channel, { first: Json([]), event: "state" }))
      .listen();
    const page = await browser.newPage();
    const seen = async (count) => {
      await page.waitForFunction(`seen.length >= ${count}`);
      return await page.evaluate("seen.splice(0)");
    };
    await page.goto(listener.url);
    assertEquals(await seen(1), [["state", "[]", ""]]);

    const texts = [
      "",
      " lead and trail ",
      ":colon",
      "a\n\nb\n",
      "\ufeffé😀\u2028\0",
      "x".repeat(200_000),
    ];
    for (const text of texts) channel.send(text);
    channel.send("a\r\nb\revent: forged", { event: "naïve type", id: " é 1" });
    assertEquals(await seen(texts.length + 1), [
      ...texts.map((text) => ["message", text, ""]),
      ["naïve type", "a\nb\nevent: forged", " é 1"],
    ]);

    channel.close();
    channel.send("missed", { id: 2 });
    channel.send("missed too", { id: 3 });
    assertEquals(await seen(3), [
      ["message", "missed", "2"],
      ["message", "missed too", "3"],
      ["state", "[]", "3"],
    ]);

    await page.evaluate("source.close()");
    await until(() => channel.listeners === 0);
  },
);
