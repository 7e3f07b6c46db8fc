import { assertEquals } from "@std/assert";
import { Response } from "../../mod.ts";
import { answerOf, ask, testServer } from "../support/serve.ts";

Deno.test("segments that share a hash are told apart", async () => {
  // With a factor of 31, "Aa" and "BB" have one hash, and so have all strings of equally many.
  const server = testServer();
  for (const name of ["AaAa", "AaBB", "BBAa"]) {
    server.route("GET", `/${name}`, () => Response.ok(name));
  }
  for (const name of ["AaAa", "AaBB", "BBAa"]) {
    assertEquals(await answerOf(ask(server, "GET", `/${name}`)), [200, name]);
  }
  assertEquals((await answerOf(ask(server, "GET", "/BBBB")))[0], 404);
});
