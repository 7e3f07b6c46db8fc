import { assertEquals } from "@std/assert";
import generate, { astToString } from "openapi-typescript";
import { importMapFlags, ROOT, runProgram, startExample } from "../support/program.ts";
import { assertValid } from "./documents.ts";

const CLIENT = `
import createClient from "openapi-fetch";
import type { paths } from "./api.ts";

const api = createClient<paths>({ baseUrl: Deno.args[0] });
const made = await api.POST("/users", { body: { name: "Ada", email: "ada@example.com" } });
const id: number = made.data!.id;
const params = { path: { id } };
const list = await api.GET("/users", { params: { query: { limit: 1 } } });
const email: string = (await api.GET("/users/{id}", { params })).data!.email;
const deleted = await api.DELETE("/users/{id}", { params });
const detail: string = (await api.GET("/users/{id}", { params })).error!.detail;
// @ts-expect-error: the email is missing
const refused = await api.POST("/users", { body: { name: "Bob" } });
// @ts-expect-error: an id is a number
await api.GET("/users/{id}", { params: { path: { id: "one" } } });
// @ts-expect-error: a user has no age
made.data!.age;
const path: (string | number)[] = refused.error!.issues![0].path;
console.log(JSON.stringify([list.data![0].name, email, deleted.response.status, detail, path]));
`;

Deno.test("a generated client type-checks, and calls the users example", async () => {
  await using example = await startExample("users");
  const document = await (await fetch(`${example.url}/openapi.json`)).json();
  await assertValid(document);
  const folder = await Deno.makeTempDir();
  try {
    await Deno.writeTextFile(`${folder}/api.ts`, astToString(await generate(document)));
    await Deno.writeTextFile(`${folder}/client.ts`, CLIENT);
    const flags = ["--check", "--allow-net", `--config=${ROOT}deno.json`, ...importMapFlags()];
    const { code, stdout, stderr } = await runProgram(Deno.execPath(), [
      "run",
      ...flags,
      `${folder}/client.ts`,
      example.url,
    ]);
    assertEquals(code, 0, stderr);
    assertEquals(JSON.parse(stdout), ["Ada", "ada@example.com", 204, "no user has the id 1", [
      "email",
    ]]);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});
