import { assertEquals, assertStringIncludes } from "@std/assert";
import { toStandardJsonSchema } from "@valibot/to-json-schema";
import * as v from "valibot";
import { z } from "zod";
import { Response } from "../../mod.ts";
import { ask, testServer } from "../support/serve.ts";

/** What the handler gets, by the route's option and by `req.json(schema)`; or the refusal. */
async function read(json, body, headers) {
  const seen = [];
  const keep = (value) => (seen.push(value), Response.noContent());
  const server = testServer()
    .route("POST", "/option", { json }, (_ctx, req) => keep(req.valid.json))
    .route("POST", "/call", (_ctx, req) => keep(req.json(json)));
  for (const path of ["/option", "/call"]) {
    const response = await ask(server, "POST", path, { body, headers });
    if (!response.ok) seen.push(`${response.status} ${(await response.json()).detail}`);
  }
  assertEquals(seen[0], seen[1]);
  return seen[0];
}

/** A schema of a library that tells nothing but its verdict. */
const opaque = ({ "~standard": { validate } }) => ({
  "~standard": { version: 1, vendor: "other", validate },
});

const ZOD = z.object({ n: z.number().optional(), ids: z.array(z.bigint()).optional() });
const VALIBOT = v.object({ n: v.optional(v.number()), ids: v.optional(v.array(v.bigint())) });
const LIBRARIES = {
  zod: ZOD,
  valibot: VALIBOT,
  "valibot for OpenAPI": toStandardJsonSchema(VALIBOT),
  "zod behind preprocess": z.preprocess((data) => data, ZOD),
  "another library": opaque(ZOD),
};

for (const [library, schema] of Object.entries(LIBRARIES)) {
  Deno.test(`${library}: an integer arrives as the type that is asked for`, async () => {
    assertEquals(await read(schema, '{"n":25000000000000000,"ids":[5,-1,3.0,9007199254740993]}'), {
      n: 25e15,
      ids: [5n, -1n, 3n, 9007199254740993n],
    });
    for (const n of [2 ** 63, 1234567890123456800, -(2 ** 53), 1e20]) {
      assertEquals(await read(schema, JSON.stringify({ n })), { n });
    }
    assertEquals(await read(schema, `{"n":${2n ** 70n}}`), { n: 2 ** 70 });
    assertEquals(await read(schema, `{"ids":[${2n ** 70n + 1n}]}`), { ids: [2n ** 70n + 1n] });
  });

  Deno.test(`${library}: an integer is never rounded to suit the schema`, async () => {
    for (const n of [9007199254740993n, 2n ** 70n + 1n]) {
      assertEquals(
        await read(schema, `{"n":${n}}`),
        `422 n: expected a number that a 64-bit float holds, but ${n} would be rounded`,
      );
    }
    for (const id of ["1.5", "9007199254740993.0", '"5"']) {
      assertStringIncludes(await read(schema, `{"ids":[${id}]}`), "422 ids[0]: ");
    }
  });
}

Deno.test("integers are found below wrappers, unions, records, tuples and recursion", async () => {
  const Tree = z.lazy(() => z.object({ id: z.int64(), below: z.array(Tree).default([]) }));
  const tagged = (kind, id) => z.object({ kind: z.literal(kind), id });
  const Tagged = z.discriminatedUnion("kind", [tagged("a", z.number()), tagged("b", z.int64())]);
  const cases = [
    [z.int64(), "5", 5n],
    [z.uint64().nullable().readonly(), "5", 5n],
    [z.int64().catch(0n), "5", 5n],
    [z.number().catch(0), "25000000000000000", 25e15],
    [v.fallback(v.pipe(v.bigint(), v.minValue(1n)), 0n), "5", 5n],
    [z.literal(5n), "5", 5n],
    [z.union([z.string(), z.object({ id: z.int64() })]), '{"id":5}', { id: 5n }],
    [v.union([v.string(), v.object({ id: v.bigint() })]), '{"id":5}', { id: 5n }],
    [z.array(Tagged), '[{"kind":"a","id":1},{"kind":"b","id":1}]', [
      { kind: "a", id: 1 },
      { kind: "b", id: 1n },
    ]],
    [z.record(z.string(), z.int64()), '{"toString":5}', { toString: 5n }],
    [z.tuple([z.number(), z.int64()], z.bigint()), "[1,2,3]", [1, 2n, 3n]],
    [v.tupleWithRest([v.number()], v.bigint()), "[1,2]", [1, 2n]],
    [Tree, '{"id":1,"below":[{"id":2}]}', { id: 1n, below: [{ id: 2n, below: [] }] }],
    [z.array(z.union([z.number(), z.bigint()])), "[5,25000000000000000]", [5, 25000000000000000n]],
    [z.unknown(), `[5,25000000000000000,${10n ** 30n}]`, [5, 25000000000000000n, 1e30]],
    [z.coerce.bigint(), `${10n ** 30n}`, 10n ** 30n],
  ];
  for (const [schema, body, expected] of cases) {
    assertEquals(await read(schema, body), expected, body);
  }
});

Deno.test("an integer gets the type of the option that it is in, in a union with no tag", async () => {
  const ofZod = (kind, id) => z.object({ kind: z.literal(kind), id });
  const ofValibot = (kind, id) => v.object({ kind: v.literal(kind), id });
  const schemas = [
    z.array(z.union([ofZod("a", z.number()), ofZod("b", z.int64())])),
    v.array(v.union([ofValibot("a", v.number()), ofValibot("b", v.bigint())])),
  ];
  for (const schema of schemas) {
    const body = '[{"kind":"a","id":1},{"kind":"b","id":1},{"kind":"a","id":25000000000000000}]';
    assertEquals((await read(schema, body)).map(({ id }) => id), [1, 1n, 25e15]);
    assertStringIncludes(await read(schema, '[{"kind":"c","id":1}]'), "422 [0]");
  }
});

Deno.test("a large integer with a point or an exponent is told how to be written", async () => {
  for (const schema of [z.int64(), v.bigint()]) {
    for (const body of ["9007199254740993.0", "1e18"]) {
      assertEquals(
        await read(schema, body),
        "422 body: expected an integer this large in digits alone, with no point or exponent",
      );
    }
  }
});

Deno.test("a range is checked on the type that is asked for", async () => {
  assertEquals(await read(z.int64().min(10n, "too small"), "5"), "422 body: too small");
  assertStringIncludes(await read(z.int64(), `${2n ** 63n}`), "Too big");
});

Deno.test("an optional schema lets a request without a body through", async () => {
  const Note = z.object({ text: z.string() });
  const optional = v.optional(v.object({ text: v.string() }));
  const schemas = [Note.optional(), Note.nullish(), opaque(Note.optional()), optional];
  for (const schema of [...schemas, toStandardJsonSchema(optional)]) {
    for (const body of [undefined, ""]) assertEquals(await read(schema, body), undefined);
    assertEquals(await read(schema, undefined, { "Sec-Fetch-Site": "same-site" }), undefined);
    assertStringIncludes(await read(schema, "{}"), "422 text: ");
    assertStringIncludes(await read(schema, "{"), "400 ");
  }
  assertEquals(await read(Note.default({ text: "hi" })), { text: "hi" });
});

Deno.test("any other schema still needs a body", async () => {
  const split = z.preprocess((text) => text.split(","), z.array(z.string()));
  for (const json of [z.unknown(), z.coerce.string(), z.null(), opaque(z.string()), split]) {
    const server = testServer().route("POST", "/", { json }, () => Response.noContent());
    const response = await ask(server, "POST", "/");
    assertEquals([response.status, await response.json()], [400, {
      detail: "expected a JSON body, but this POST request has none",
    }]);
  }
});
