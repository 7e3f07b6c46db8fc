import { assertEquals, assertStringIncludes } from "@std/assert";
import { EventChannel, Html, Response } from "../../mod.ts";
import { bearerAuth, compression, cors, csrf, securityHeaders } from "../../src/middleware/mod.ts";
import { testInBrowser } from "../support/browser.ts";
import { testServer } from "../support/serve.ts";

const TEXT = "naïve ".repeat(1000);

function site() {
  return testServer().route("GET", "/", () => Response.ok(Html("<title>site</title>"))).listen();
}

function postForm(page, action) {
  const submit = (action) => {
    const form = Object.assign(document.createElement("form"), { method: "post", action });
    document.body.appendChild(form).submit();
  };
  return Promise.all([page.waitForURL(action), page.evaluate(submit, action)])
    .then(() => page.content());
}

testInBrowser("Chromium obeys cors and csrf, and reads compressed answers", async (browser) => {
  await using friend = site();
  await using stranger = site();
  const state = { posts: 0, channel: new EventChannel() };
  await using api = testServer(state)
    .middleware(securityHeaders())
    .middleware(compression())
    .middleware("/private", bearerAuth({ secret: "s3cret" }))
    .middleware(
      cors({ origins: friend.url, credentials: true, exposeHeaders: ["Content-Encoding"] }),
    )
    .middleware(csrf({ origins: friend.url }))
    .route("GET", "/", () => Response.ok(Html("<title>api</title>")))
    .route("PUT", "/private", () => Response.ok(TEXT))
    .route("POST", "/posts", (ctx) => Response.ok(`post ${++ctx.posts}`))
    .route("GET", "/events", (ctx) => Response.events(ctx.channel, { first: "hello" }))
    .listen();
  const at = (path) => new URL(path, api.url).href;
  const page = await browser.newPage();
  const put = (token) =>
    page.evaluate(async ([url, token]) => {
      const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
      const res = await fetch(url, { method: "PUT", headers, credentials: "include" })
        .catch(() => null);
      return res && [res.status, res.headers.get("content-encoding"), await res.text()];
    }, [at("/private"), token]);

  try {
    await page.goto(friend.url);
    assertEquals(await put("s3cret"), [200, "br", TEXT]);
    assertEquals(await put("wrong"), [401, null, '{"detail":"the token is not valid"}']);
    const firstEvent = (url) =>
      new Promise((resolve) => new EventSource(url).onmessage = ({ data }) => resolve(data));
    assertEquals(await page.evaluate(firstEvent, at("/events")), "hello");
    assertStringIncludes(await postForm(page, at("/posts")), "post 1");

    await page.goto(stranger.url);
    assertEquals(await put("s3cret"), null);
    const blindPost = (url) =>
      fetch(url, { method: "POST", mode: "no-cors" }).then(() => {}, () => {});
    await page.evaluate(blindPost, at("/posts"));
    assertStringIncludes(await postForm(page, at("/posts")), "a page of another origin");
    assertEquals(state.posts, 1);

    await page.goto(api.url);
    assertStringIncludes(await postForm(page, at("/posts")), "post 2");
  } finally {
    await page.close();
  }
});
