import { createConfig, lintFromString } from "@redocly/openapi-core";
import { assertEquals, assertStringIncludes } from "@std/assert";
import { testInBrowser } from "../support/browser.ts";
import { startExample } from "../support/program.ts";

async function call({ url }, method, path, json) {
  const response = await fetch(url + path, { method, body: json && JSON.stringify(json) });
  const text = await response.text();
  return [response.status, text && JSON.parse(text)];
}

Deno.test("users: creates, lists, gets and deletes", async () => {
  await using api = await startExample("users");
  const ada = { id: 1, name: "Ada", email: "ada@example.com" };
  const bob = { id: 2, name: "Bob", email: "bob@example.com" };
  const asTyped = { id: 9, name: " Ada ", email: "Ada@Example.com " };
  assertEquals(await call(api, "POST", "/users", asTyped), [201, ada]);
  assertEquals(await call(api, "POST", "/users", bob), [201, bob]);
  assertEquals((await call(api, "POST", "/users", ada))[0], 409);
  assertEquals(await call(api, "GET", "/users"), [200, [ada, bob]]);
  assertEquals(await call(api, "GET", "/users?limit=1"), [200, [ada]]);
  assertEquals(await call(api, "GET", "/users?offset=1"), [200, [bob]]);
  assertEquals(await call(api, "GET", "/users/2"), [200, bob]);
  assertEquals(await call(api, "DELETE", "/users/1"), [204, ""]);
  assertEquals(await call(api, "GET", "/users/1"), [404, { detail: "no user has the id 1" }]);
  assertEquals(await call(api, "POST", "/users", ada), [201, { ...ada, id: 3 }]);
});

Deno.test("users: refuses bad bodies, ids and queries, naming the field", async () => {
  await using api = await startExample("users");
  const faults = async (...request) => {
    const [status, { issues }] = await call(api, ...request);
    return [status, ...issues.map(({ path }) => path.join())];
  };
  assertEquals(await faults("POST", "/users", { name: " ", email: "a" }), [422, "name", "email"]);
  assertEquals(await faults("DELETE", "/users/one"), [422, "id"]);
  assertEquals(await faults("GET", "/users?limit=101"), [422, "limit"]);
});

Deno.test("users: its document has no error under Redocly's recommended rules", async () => {
  await using api = await startExample("users");
  const config = await createConfig({ extends: ["recommended"] });
  const errorsOf = async (document) =>
    (await lintFromString({ source: JSON.stringify(document), config }))
      .filter(({ severity }) => severity === "error").map(({ ruleId }) => ruleId);
  const [, document] = await call(api, "GET", "/openapi.json");
  assertEquals(await errorsOf(document), []);
  assertEquals(await errorsOf({ ...document, servers: [] }), ["no-empty-servers"]);
});

testInBrowser(
  "users: a person tries the API on its page, which loads nothing else",
  async (browser) => {
    await using api = await startExample("users", { env: { ADMIN_TOKEN: "sesame" } });
    const page = await browser.newPage(), faults = [];
    page.on("pageerror", (error) => faults.push(error.message));
    await page.route((url) => url.origin !== api.url, (route) => {
      faults.push(route.request().url());
      return route.abort();
    });
    await page.goto(`${api.url}/docs`);
    const attempt = async (id, body) => {
      const operation = page.locator(`#operations-default-${id}`);
      await operation.locator(".opblock-summary-control").click();
      await operation.getByRole("button", { name: "Try it out" }).click();
      if (body) await operation.locator("textarea").fill(JSON.stringify(body));
      await operation.getByRole("button", { name: "Execute" }).click();
      return await operation.locator(".live-responses-table .response").innerText();
    };
    const made = await attempt("createUser", { name: "Ada", email: "ada@example.com" });
    assertStringIncludes(made, '"name": "Ada"');
    assertEquals((await call(api, "DELETE", "/users"))[0], 401);
    await page.locator(".auth-wrapper .authorize").click();
    await page.locator(".modal-ux input").fill("sesame");
    await page.locator(".modal-ux .authorize").click();
    await page.locator(".modal-ux .btn-done").click();
    assertStringIncludes(await attempt("deleteAllUsers"), "204");
    assertEquals([await call(api, "GET", "/users"), faults], [[200, []], []]);
  },
);
