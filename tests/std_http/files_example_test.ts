import { assertEquals, assertStringIncludes } from "@std/assert";
import { startExample } from "../support/program.ts";
import { head, roundTrip } from "../support/raw_client.ts";

Deno.test("files: serveDir gives pages, ranges, 304s and redirects behind our middleware", async () => {
  await using example = await startExample("files");
  const get = (path, ...fields) => roundTrip(example, head(`GET ${path}`, ...fields));
  assertStringIncludes(await (await fetch(example.url)).text(), "<h1>Files</h1>");

  const { body, headers } = await get("/static/hello.txt");
  assertEquals([body, headers.get("content-length")], ["Hello from a file\n", "18"]);
  const part = await get("/static/hello.txt", "Range: bytes=0-4");
  assertEquals([part.status, part.body], [206, "Hello"]);
  const again = await get("/static/hello.txt", `If-None-Match: ${headers.get("etag")}`);
  assertEquals(again.status, 304);
  assertEquals((await get("/static")).headers.get("location"), "http://test/static/");
  assertEquals((await get("/stats")).body, `{"requests":5}`);

  const only = await fetch(`${example.url}/static/hello.txt`, { method: "HEAD" });
  assertEquals([only.status, only.headers.get("content-length")], [200, "18"]);
  for (const [path, status] of [["none", 404], ["../main.ts", 404], ["..%2Fmain.ts", 400]]) {
    assertEquals((await get(`/static/${path}`)).status, status, path);
  }
});
