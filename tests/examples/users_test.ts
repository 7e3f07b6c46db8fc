import { assertEquals } from "@std/assert";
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
