import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import * as v from "valibot";
import { z } from "zod";
import { HttpError, Json, Response, Route } from "../../mod.ts";
import { Cells } from "../../src/cells/mod.ts";
import { answerOf, captureLog, testServer } from "../support/serve.ts";

const checking = () => testServer({}, { checkResponses: true });
const Note = z.object({ id: z.int(), tags: z.array(z.object({ name: z.string() })).default([]) });

/** The status that a reply leaves with, and what is logged. */
async function check(responses, reply) {
  using log = captureLog();
  const server = checking().route("GET", "/", { responses }, reply);
  return [(await answerOf(server.request("/")))[0], log.text];
}

Deno.test("Response.json encodes as Json does, with a status", () => {
  const response = Response.json({ n: 2n ** 63n }, 201);
  assertEquals([response.statusCode, response.content], [201, '{"n":9223372036854775808}']);
  assertEquals(response.headers.get("content-type"), "application/json");
  assertEquals(Response.json(null).statusCode, 200);
  assertThrows(() => Response.json({}, { status: 201 }), TypeError, "Response.json(data, status)");
  assertThrows(() => Response.json({}, 99), RangeError);
});

Deno.test("a response that is not as declared is a 500, and the log says where", async () => {
  const cases = [
    [() => Response.json({ id: "1", tags: [] }), "id: Invalid input"],
    [() => Response.json({ id: 1, tags: [], hash: "x" }), "hash: is not declared"],
    [() => Response.ok(Json({ id: 1, tags: [{ name: "", n: 1 }] })), "tags[0].n: is not declared"],
    [() => Promise.resolve(Response.json({ id: 1 })), "tags: is missing"],
    [() => globalThis.Response.json([]), "the body: Invalid input"],
    [() => Response.ok(), "the body: Invalid input"],
    [() => Response.ok("hello"), "it is text/plain"],
  ];
  for (const [reply, fault] of cases) {
    const [status, logged] = await check({ 200: Note }, reply);
    assertEquals(status, 500, fault);
    assertStringIncludes(logged, fault);
  }
  const unchecked = testServer().route("GET", "/", { responses: { 200: Note } }, cases[0][0]);
  assertEquals((await answerOf(unchecked.request("/")))[0], 200);
});

Deno.test("a value that passes only by being converted or replaced is not as declared", async () => {
  const cases = [
    [z.coerce.number(), "1", "n: expected number, found string"],
    [z.stringbool(), "true", "n: expected boolean, found string"],
    [z.number().catch(0), null, "n: expected number, found null"],
    [v.fallback(v.array(v.string()), []), "a", "n: expected array, found string"],
  ];
  for (const [n, sent, fault] of cases) {
    const schema = n.kind ? v.object({ n }) : z.object({ n });
    const [status, logged] = await check({ 200: schema }, () => Response.json({ n: sent }));
    assertEquals(status, 500, fault);
    assertStringIncludes(logged, fault);
  }
});

Deno.test("what is as declared passes, with its dates and bigints", async () => {
  const at = new Date(0);
  const cases = [
    [Note, { id: 1, tags: [], absent: undefined }],
    [z.object({ a: z.date().nullable(), b: z.iso.datetime(), c: z.int64() }), {
      a: at,
      b: at,
      c: 1n,
    }],
    [v.array(v.object({ a: v.date(), b: v.bigint() })), [{ a: at, b: 2n ** 62n }]],
    [z.object({ a: z.coerce.date(), b: z.coerce.bigint() }), { a: "1970-01-01", b: 1 }],
    [z.looseObject({}), { any: 1 }],
    [z.record(z.string(), z.unknown()), { any: { more: [1] } }],
    [z.date().refine(() => Promise.resolve(true)), at],
  ];
  for (const [schema, data] of cases) {
    assertEquals(await check({ 200: schema }, () => Response.json(data)), [200, ""]);
  }
  assertEquals(await check({ 200: z.void() }, () => Response.ok()), [200, ""]);
  assertEquals(await check({ default: Note }, () => Response.noContent()), [204, ""]);
});

Deno.test("a status goes before its range, and that before the default", async () => {
  const responses = { 404: "None", "4XX": { description: "No", json: z.int() }, default: z.null() };
  const statusFor = async (data, status) =>
    (await check(responses, () => Response.json(data, status)))[0];
  assertEquals([await statusFor("any", 404), await statusFor(1, 409), await statusFor(null, 200)], [
    404,
    409,
    200,
  ]);
  assertEquals([await statusFor(null, 409), await statusFor(1, 200)], [500, 500]);
  assertEquals((await check(responses, () => new HttpError(409)))[0], 500);
});

Deno.test("in cells the 500 undoes the turn, and keeps no answer for a repeat", async () => {
  using _log = captureLog();
  const responses = { 200: z.int() };
  let wrong = true;
  const rooms = new Cells("rooms", { state: () => 0 })
    .route("POST", "/", { responses, idempotent: true }, (room) => {
      return Response.json(++room.state + (wrong ? "" : 0));
    })
    .route(Route.concurrent("GET", "/", { responses }, () => Response.json("one")));
  const server = checking().mount("/:room", rooms);
  const post = () =>
    answerOf(server.request("/a", { method: "POST", headers: { "Idempotency-Key": "k" } }));
  assertEquals((await post())[0], 500);
  wrong = false;
  assertEquals(await post(), [200, "1"]);
  assertEquals((await answerOf(server.request("/a")))[0], 500);
});

Deno.test("an error's code goes into the body, and leaves a subclass's own alone", async () => {
  class Own extends HttpError {
    code = 7;
  }
  const errors = { coded: new Own(409, "sold out", { code: "sold_out" }), own: new Own(409, "no") };
  const server = testServer().route("GET", "/:name", (_ctx, req) => errors[req.params.name]);
  assertEquals(await (await server.request("/coded")).json(), {
    detail: "sold out",
    code: "sold_out",
  });
  assertEquals(await (await server.request("/own")).json(), { detail: "no" });
  assertEquals([errors.coded.code, "code" in new HttpError(400, "", { code: "a" })], [7, false]);
  assertThrows(() => new HttpError(400, "", { code: 7 }), TypeError, "code");
});

Deno.test("onError can read the code, and its Response.json keeps the error's status", async () => {
  const onError = (error) => Response.json({ code: HttpError.codeOf(error) });
  const server = testServer({}, { onError }).route(
    "GET",
    "/",
    () => new HttpError(409, "", { code: "a" }),
  );
  assertEquals(await answerOf(server.request("/")), [409, '{"code":"a"}']);
  assertEquals(await answerOf(server.request("/none")), [404, '{"code":null}']);
});
