import { assertEquals } from "@std/assert";
import { startExample } from "../support/program.ts";
import { answerOf } from "../support/serve.ts";

const get = (example, path, key) =>
  answerOf(fetch(example.url + path, { headers: key === null ? {} : { "X-Api-Key": key } }));

Deno.test("middleware: every path needs the key of API_KEY", async () => {
  await using example = await startExample("middleware", { env: { API_KEY: "sesame\r\n" } });
  for (const path of ["/", "/visits", "/nothing"]) {
    for (const key of [null, "", "sesam", "Sesame"]) {
      assertEquals((await get(example, path, key))[0], 401);
    }
  }
  assertEquals(await get(example, "/", "sesame"), [200, "Welcome, visitor 1\n"]);
  assertEquals(await get(example, "/visits", "sesame"), [200, `{"visits":1}`]);
});

Deno.test("middleware: with an empty API_KEY, only the key that it prints works", async () => {
  await using example = await startExample("middleware", { env: { API_KEY: "" } });
  const [, key] = /this run is (\S+)/.exec(example.output.stdout);
  assertEquals((await get(example, "/", ""))[0], 401);
  assertEquals((await get(example, "/", key))[0], 200);
});
