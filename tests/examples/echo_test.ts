import { assertEquals } from "@std/assert";
import { startExample } from "../support/program.ts";
import { answerOf } from "../support/serve.ts";

Deno.test("echo: POST /echo alone insists on plain text", async () => {
  await using example = await startExample("echo");
  const post = (headers, body) =>
    answerOf(fetch(`${example.url}/echo`, { method: "POST", headers, body }));
  assertEquals(await post({ "Content-Type": "Text/Plain; charset=UTF-8" }, "<é>"), [200, "<é>"]);
  assertEquals((await post({ "Content-Type": "application/json" }, "{}"))[0], 415);
  assertEquals((await post({}, new Uint8Array(1)))[0], 415);
  assertEquals((await answerOf(fetch(example.url)))[0], 200);
  assertEquals((await answerOf(fetch(`${example.url}/echo`)))[0], 405);
});
