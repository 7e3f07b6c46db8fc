import { assertStringIncludes } from "@std/assert";
import { Json } from "../../mod.ts";
import { answerOf, ask, captureLog, testServer } from "../support/serve.ts";

async function logOf(server, path = "/") {
  using log = captureLog();
  await answerOf(ask(server, "GET", path));
  return log.text;
}

Deno.test("a client's path cannot end or turn around a line of the error log", async () => {
  const server = testServer().route("GET", "/*", () => Promise.reject(new Error("boom")));
  const odd = "%0A%1B%C2%85%E2%80%A8%E2%80%A9%E2%80%AE";
  assertStringIncludes(await logOf(server, `/é${odd}`), `GET /é${odd} failed`);
});

Deno.test("a step that calls next(), and a body without a response, are logged with their fix", async () => {
  const koa = testServer().middleware(async (_ctx, next) => await next());
  assertStringIncludes(await logOf(koa), "has no next()");
  const bare = testServer().route("GET", "/", () => Json(1));
  assertStringIncludes(await logOf(bare), "Cannot answer with a body, which the handler returned");
});
