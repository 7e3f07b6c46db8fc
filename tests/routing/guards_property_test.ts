import { assert } from "@std/assert";
import * as fc from "fast-check";
import { HttpError, Response } from "../../mod.ts";
import { checkProperty } from "../support/property.ts";
import { head, RawClient } from "../support/raw_client.ts";
import { testServer } from "../support/serve.ts";

const GUARDED = ["/admin", "/users/root", "/files/private/a", "/files/key", "/files", "/t/red/x"];

/** One of the ways to write a character of a path, some of which change what it means. */
function spellings(character) {
  const hex = character.charCodeAt(0).toString(16);
  const escapes = [`%${hex}`, `%${hex.toUpperCase()}`];
  const odd = character === "/"
    ? ["//", "/./", "/x/../", "/%2e/", "/x/%2E%2e/", "/../", "%2F%2F", "%2F.%2F", "/x%2F..%2F"]
    : [`%25${hex}`, character.toUpperCase()];
  return fc.oneof(
    { arbitrary: fc.constant(character), weight: character === "/" ? 4 : 30 },
    { arbitrary: fc.constantFrom(...escapes), weight: character === "/" ? 1 : 8 },
    { arbitrary: fc.constantFrom(...odd), weight: character === "/" ? 3 : 1 },
  );
}

const requestLines = fc.tuple(
  fc.constantFrom("GET ", "GET ", "HEAD ", "get "),
  fc.constantFrom("", "", "http://test", "HTTP://test:80"),
  fc.constantFrom(...GUARDED).chain((path) => fc.tuple(...[...path].map(spellings))),
  fc.constantFrom("", "", "", "/", "/.", "/x/..", "%2F", "?", "?a=/b", "#c", ";d"),
).map((parts) => parts.flat().join(""));

Deno.test("no spelling of a request reaches a handler past its guard", async () => {
  const counts = { refused: 0, served: 0 };
  let breach = null;
  const refuse = () => (counts.refused++, new HttpError(401));
  // Each handler works out by itself whether it has been asked for something guarded.
  const serve = (isGuarded) => (_ctx, req) => {
    counts.served++;
    if (isGuarded(req.params)) breach = req.target;
    return Response.noContent();
  };
  const onDisk = (rest) =>
    new URL(`file:///${rest.split("/").filter(Boolean).map(escape).join("/")}`);
  await using listener = testServer()
    .route("GET", "/admin", serve(() => true))
    .route("GET", "/users/:id", serve(({ id }) => id === "root"))
    .route(
      "*",
      "/files/*rest",
      serve(({ rest }) => /^\/(private(\/.*)?|key|)$/.test(onDisk(rest).pathname)),
    )
    .route("GET", "/t/*rest", serve(({ rest }) => /^\/red(\/|$)/.test(onDisk(rest).pathname)))
    .route("GET", "/:page", serve(({ page }) => page === "admin"))
    .middleware("GET", "/admin", refuse)
    .middleware("GET", "/users/root", refuse)
    .middleware("GET", "/files/private/*", refuse)
    .middleware("GET", "/files/key", refuse)
    .middleware("GET", "/files", refuse)
    .middleware("/t/:team/*", (_ctx, req) => req.params.team === "red" ? refuse() : null)
    .listen();

  await checkProperty(
    fc.asyncProperty(requestLines, async (line) => {
      breach = null;
      using client = await RawClient.connect(listener);
      await client.send(head(line));
      const { status } = await client.head();
      return breach === null && status < 500;
    }),
    1000,
  );
  assert(counts.refused > 100 && counts.served > 20, JSON.stringify(counts));
});
