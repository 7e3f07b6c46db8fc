import { assert, assertEquals, assertMatch, assertStringIncludes, assertThrows } from "@std/assert";
import * as v from "valibot";
import { z } from "zod";
import { HttpError, Json, plainTextErrors, Response, Route } from "../../mod.ts";
import { answerOf, ask, captureLog, testServer } from "../support/serve.ts";

const echoValid = (_ctx, req) => Response.ok(Json(req.valid));

async function post(server, path, body) {
  const response = await ask(server, "POST", path, { body: JSON.stringify(body) });
  return { status: response.status, ...await response.json() };
}

const placesOf = ({ issues }) => issues.map((issue) => [issue.in, ...issue.path]);

const LIBRARIES = {
  zod: {
    params: z.object({ id: z.coerce.number().int() }),
    query: z.object({ sort: z.enum(["up", "down"]).default("up") }),
    json: z.object({ name: z.string().trim(), points: z.array(z.object({ x: z.number() })) }),
    free: z.string().refine((name) => Promise.resolve(name !== "root"), "is taken"),
  },
  valibot: {
    params: v.object({ id: v.pipe(v.string(), v.transform(Number), v.integer()) }),
    query: v.object({ sort: v.optional(v.picklist(["up", "down"]), "up") }),
    json: v.object({
      name: v.pipe(v.string(), v.trim()),
      points: v.array(v.object({ x: v.number() })),
    }),
    free: v.pipeAsync(v.string(), v.checkAsync((s) => Promise.resolve(s !== "root"), "is taken")),
  },
};

for (const [library, { free, ...schemas }] of Object.entries(LIBRARIES)) {
  Deno.test(`${library}: req.valid holds what the schemas give`, async () => {
    const server = testServer().route("POST", "/:id", schemas, echoValid);
    assertEquals(await post(server, "/7", { name: " a ", points: [{ x: 1 }], extra: 1 }), {
      status: 200,
      params: { id: 7 },
      query: { sort: "up" },
      json: { name: "a", points: [{ x: 1 }] },
    });
  });

  Deno.test(`${library}: one 422 names the faults of all parts`, async () => {
    const server = testServer().route("POST", "/:id", schemas, echoValid);
    const answer = await post(server, "/x?sort=left", { name: "a", points: [{ x: 1 }, { x: "" }] });
    assertEquals(answer.status, 422);
    assertEquals(placesOf(answer), [["params", "id"], ["query", "sort"], [
      "json",
      "points",
      1,
      "x",
    ]]);
    assertMatch(answer.detail, /^params\.id: .+; query\.sort: .+; points\[1\]\.x: .+/);
    assertMatch((await post(server, "/1", null)).detail, /^body: /);
  });

  Deno.test(`${library}: an async schema is awaited`, async () => {
    const server = testServer().route("POST", "/", { json: free }, echoValid);
    assertEquals(await post(server, "/", "ada"), { status: 200, json: "ada" });
    assertEquals(await post(server, "/", "root"), {
      status: 422,
      detail: "body: is taken",
      issues: [{ in: "json", path: [], message: "is taken" }],
    });
  });

  Deno.test(`${library}: req.json(schema) answers as the route option does`, async () => {
    const server = testServer()
      .route("POST", "/option", { json: schemas.json }, echoValid)
      .route("POST", "/call", (_, req) => Response.ok(Json({ json: req.json(schemas.json) })));
    for (const body of [{ name: " a", points: [] }, { name: 1, points: [{}] }]) {
      assertEquals(await post(server, "/call", body), await post(server, "/option", body));
    }
  });

  Deno.test(`${library}: req.json(async schema) logs what to do instead`, async () => {
    using log = captureLog();
    const server = testServer().route("POST", "/", (_, req) => Response.ok(req.json(free)));
    assertEquals((await post(server, "/", "ada")).status, 500);
    assertStringIncludes(log.text, "give it as the route's `json` option");
  });
}

Deno.test("missing or malformed JSON is a 400 without issues", async () => {
  const server = testServer().route("POST", "/", { json: z.object({}) }, echoValid);
  for (const body of [undefined, "", "{"]) {
    const response = await ask(server, "POST", "/", { body });
    assertEquals([response.status, Object.keys(await response.json())], [400, ["detail"]]);
  }
});

Deno.test("middleware runs first, may replace the body, and sees the 422", async () => {
  const seen = [];
  const server = testServer()
    .route("POST", "/", { json: z.number() }, echoValid)
    .middleware({
      before(_ctx, req) {
        if (req.query.has("stranger")) throw new HttpError(401);
        if (req.query.has("repair")) return req.with({ body: "1" });
      },
      after: (_ctx, _req, res) => seen.push(res.statusCode),
    });
  for (const path of ["/?stranger", "/?repair", "/"]) await post(server, path, "text");
  assertEquals(seen, [401, 200, 422]);
});

Deno.test("an async schema and its handler are one turn", async () => {
  const names = new Set();
  const json = z.string().refine(async (name) => {
    const free = !names.has(name);
    await new Promise((resolve) => setTimeout(resolve));
    return free;
  });
  const server = testServer().route("POST", "/", { json }, (_ctx, req) => {
    names.add(req.valid.json);
    return Response.created(Json({}));
  });
  const answers = await Promise.all([1, 2, 3].map(() => post(server, "/", "ada")));
  assertEquals(answers.map(({ status }) => status).sort(), [201, 422, 422]);
});

Deno.test("a concurrent route is validated too", async () => {
  const server = testServer().route(Route.concurrent("POST", "/", { json: z.int() }, echoValid));
  assertEquals(await post(server, "/", 1), { status: 200, json: 1 });
  assertEquals((await post(server, "/", 1.5)).status, 422);
});

Deno.test("the faults of a fromJson join those of the other parts", async () => {
  const json = { fromJson: (value) => value.list("xs", (x) => x.number()) };
  const server = testServer()
    .route("POST", "/:id", { params: LIBRARIES.zod.params, json }, echoValid);
  assertEquals((await post(server, "/1", { xs: [2] })).json, [2]);
  const answer = await post(server, "/x", { xs: [2, "3"] });
  assertEquals(placesOf(answer), [["params", "id"], ["json", "xs", 1]]);
});

Deno.test("a schema that throws is a logged 500", async () => {
  using log = captureLog();
  const json = z.string().refine(() => {
    throw new Error("secret");
  });
  const server = testServer().route("POST", "/", { json }, echoValid);
  assertEquals(await post(server, "/", "a"), { status: 500, detail: "internal server error" });
  assertStringIncludes(log.text, "secret");
});

Deno.test("the answer stays small however many or long the faults are", async () => {
  const json = v.record(v.string(), v.array(v.number()));
  const server = testServer().route("POST", "/", { json }, echoValid);
  const long = "x".repeat(100_000);
  const answer = await post(server, "/", { [long]: [long, ...Array(5000).fill("")] });
  assertEquals(answer.issues.length, 100);
  assertMatch(answer.detail, /; and more$/);
  assert(JSON.stringify(answer).length < long.length);
});

Deno.test("a key that is no plain name is quoted in the detail", async () => {
  const json = z.record(z.string(), z.number("no"));
  const server = testServer().route("POST", "/", { json }, echoValid);
  assertEquals((await post(server, "/", { "a.b": "" })).detail, `["a.b"]: no`);
});

Deno.test("onError reshapes a failed validation", async () => {
  const server = testServer({}, { onError: plainTextErrors })
    .route("GET", "/", { query: z.object({ q: z.string("is needed") }) }, echoValid);
  assertEquals(await answerOf(ask(server, "GET", "/")), [422, "query.q: is needed"]);
});

Deno.test("something that is no schema throws at registration", () => {
  assertThrows(
    () => testServer().route("GET", "/", { query: { q: z.string() } }, echoValid),
    TypeError,
    "query must be a Standard Schema, such as z.object",
  );
});
