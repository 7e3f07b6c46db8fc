import { assertEquals } from "@std/assert";
import { startExample } from "../support/program.ts";
import { answerOf } from "../support/serve.ts";

Deno.test("json: writes and reads nested types, and names the place of a mismatch", async () => {
  await using example = await startExample("json");
  const url = `${example.url}/shape`;
  const put = (body) => fetch(url, { method: "PUT", body });
  assertEquals((await (await fetch(url)).json()).points[1], { x: 4, y: 0 });

  const dot = `{"name":"dot","points":[{"x":1.0,"y":2.5}]}`;
  assertEquals(await answerOf(put(`{"points": [{"y": 2.5, "x": 1}], "name": "dot"}`)), [200, dot]);
  const refused = await put(`{"name": "dot", "points": [{"x": "one"}]}`);
  assertEquals([refused.status, (await refused.json()).detail], [
    422,
    "points[0].x: expected a number, found a string",
  ]);
  assertEquals((await answerOf(put("{")))[0], 400);
  assertEquals(await answerOf(fetch(url)), [200, dot]);
});
