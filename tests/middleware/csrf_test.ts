import { assertEquals, assertThrows } from "@std/assert";
import { csrf } from "../../src/middleware/mod.ts";
import { testWithPrograms } from "../support/needs.ts";
import { runProgram } from "../support/program.ts";
import { answer, serverWith } from "./support.ts";

Deno.test("csrf goes by Sec-Fetch-Site, and without it by Origin against Host", async () => {
  const server = serverWith(csrf({ origins: ["https://App.example/"] }));
  const cases = [
    [{}, 200],
    [{ "sec-fetch-site": "same-origin", origin: "https://public.example" }, 200],
    [{ "sec-fetch-site": "none" }, 200],
    [{ "sec-fetch-site": "same-site", origin: "http://localhost" }, 403],
    [{ "sec-fetch-site": "cross-site" }, 403],
    [{ "sec-fetch-site": "cross-site", origin: "https://app.example" }, 200],
    [{ origin: "https://app.example" }, 200],
    [{ origin: "http://localhost" }, 200],
    [{ origin: "https://localhost", host: "LocalHost:443" }, 200],
    [{ origin: "http://[::1]:8000", host: "[::1]:8000" }, 200],
    [{ origin: "http://localhost:8000" }, 403],
    [{ origin: "http://localhost.other.example" }, 403],
    [{ origin: "app://localhost" }, 403],
    [{ origin: "null" }, 403],
    [{ origin: "" }, 403],
  ];
  for (const [headers, status] of cases) {
    assertEquals([headers, (await answer(server, "POST", headers)).status], [headers, status]);
  }
});

Deno.test("csrf lets safe methods through and guards all others", async () => {
  const server = serverWith(csrf());
  const statuses = [];
  for (const method of ["GET", "HEAD", "OPTIONS", "PUT", "DELETE", "PURGE"]) {
    statuses.push((await answer(server, method, { "sec-fetch-site": "cross-site" })).status);
  }
  assertEquals(statuses, [200, 200, 204, 403, 403, 403]);
});

Deno.test("csrf does not take a plain HTTP page for the HTTPS site's own", async () => {
  const init = { method: "POST", headers: { origin: "http://shop.example" } };
  const response = await serverWith(csrf()).fetch(new Request("https://shop.example/", init));
  assertEquals(await response.json(), {
    detail: "a page of another origin may not send this request",
  });
});

Deno.test("csrf cannot be told to trust everyone", () => {
  assertThrows(() => csrf({ origins: "*" }), TypeError, "name the ones that you trust");
  assertThrows(() => csrf({ origin: "https://a.example" }), TypeError, 'did you mean "origins"');
});

testWithPrograms(["curl"], "curl passes csrf", async () => {
  await using listener = serverWith(csrf()).listen();
  assertEquals((await runProgram("curl", ["-s", "-d", "a=1", listener.url])).stdout, "ok");
});
