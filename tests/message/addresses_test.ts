import { assertEquals, assertThrows } from "@std/assert";
import { HttpError, Response } from "../../mod.ts";
import { head, roundTrip } from "../support/raw_client.ts";
import { testServer } from "../support/serve.ts";

Deno.test("an address in a header is percent-encoded, however the header is set", async () => {
  const Location = "/users/zoë";
  const answers = [
    () => Response.created().header("Location", Location),
    () => new HttpError(409, "it exists", { headers: { Location } }),
    () => new globalThis.Response(null, { status: 303, headers: { Location } }),
    // As `fetch` gives the raw UTF-8 of an upstream.
    () =>
      new globalThis.Response(null, { status: 303, headers: { Location: "/users/zo\xc3\xab" } }),
  ];
  await using listener = testServer().route("GET", "/:i", (_, req) => answers[req.params.i]())
    .listen();
  for (const i of answers.keys()) {
    const { headers } = await roundTrip(listener, head(`GET /${i}`));
    assertEquals(headers.get("location"), "/users/zo%C3%AB");
  }
});

Deno.test("only the addresses of a header are encoded, and only once", () => {
  const set = (name, value) => new Response().header(name, value).headers.get(name);
  assertEquals(
    set("content-location", "/%C3%AB/日😀?q=é"),
    "/%C3%AB/%E6%97%A5%F0%9F%98%80?q=%C3%A9",
  );
  assertEquals(set("Refresh", "5; url=/é"), "5; url=/%C3%A9");
  assertEquals(set("Link", '</é>; title="é", </ö>'), '</%C3%A9>; title="é", </%C3%B6>');
  assertEquals(set("X-Name", "zoë"), "zoë");
  assertThrows(() => set("Location", "/é\r\nSet-Cookie: a=b"), TypeError, "line breaks");
});
