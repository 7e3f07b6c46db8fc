import { assertEquals } from "@std/assert";
import { toStandardJsonSchema } from "@valibot/to-json-schema";
import * as v from "valibot";
import { z } from "zod";
import { Json, Response } from "../../mod.ts";
import { ask, testServer } from "../support/serve.ts";

/** The valid query, or the detail of the refusal. */
async function read(query, search) {
  const server = testServer()
    .route("GET", "/", { query }, (_ctx, req) => Response.ok(Json(req.valid.query)));
  const response = await ask(server, "GET", `/?${search}`);
  const body = await response.json();
  return response.ok ? body : body.detail;
}

const SCHEMAS = {
  zod: z.object({
    tag: z.array(z.string().max(3, "too long")).optional(),
    pair: z.array(z.string()).length(2, "needs two").optional(),
    name: z.string("needs one").min(2, "too short").optional(),
  }),
  valibot: v.object({
    tag: v.optional(v.array(v.pipe(v.string(), v.maxLength(3, "too long")))),
    pair: v.optional(v.pipe(v.array(v.string()), v.length(2, "needs two"))),
    name: v.optional(v.pipe(v.string("needs one"), v.minLength(2, "too short"))),
  }),
};
SCHEMAS["async zod"] = SCHEMAS.zod.refine(() => Promise.resolve(true));
SCHEMAS["another library"] = {
  "~standard": { version: 1, vendor: "other", validate: SCHEMAS.zod["~standard"].validate },
};

for (const [library, schema] of Object.entries(SCHEMAS)) {
  Deno.test(`${library}: a list in a query takes one value or several`, async () => {
    assertEquals(await read(schema, ""), {});
    assertEquals(await read(schema, "tag=a&name=x+y"), { tag: ["a"], name: "x y" });
    assertEquals(await read(schema, "tag=a&name=xy&tag=b"), { tag: ["a", "b"], name: "xy" });
  });

  Deno.test(`${library}: a query's fault is told in the form that the schema wants`, async () => {
    assertEquals(await read(schema, "tag=long"), "query.tag[0]: too long");
    assertEquals(await read(schema, "pair=a"), "query.pair: needs two");
    assertEquals(await read(schema, "tag=a&name=x"), "query.name: too short");
    assertEquals(await read(schema, "name=ab&name=cd"), "query.name: needs one");
  });
}

Deno.test("a schema that splits text reports its own fault", async () => {
  const ids = z.preprocess((text) => text.split(","), z.array(z.enum(["a"], "no")).max(2, "many"));
  assertEquals(await read(z.object({ ids }), "ids=a,a"), { ids: ["a", "a"] });
  assertEquals(await read(z.object({ ids }), "ids=b"), "query.ids[0]: no");
  assertEquals(await read(z.object({ ids }), "ids=a,a,a"), "query.ids: many");
});

Deno.test("names of Object.prototype are ordinary in a query", async () => {
  const standard = { version: 1, vendor: "test", validate: (v) => ({ value: Object.entries(v) }) };
  assertEquals(await read({ "~standard": standard }, "__proto__=a&__proto__=b&toString=c"), [
    ["__proto__", ["a", "b"]],
    ["toString", "c"],
  ]);
});

Deno.test("a list of one is a list, also where the schema would hide a refusal", async () => {
  const tags = z.array(z.string());
  const fallback = v.object({ tag: v.fallback(v.array(v.string()), []) });
  const schemas = [
    z.object({ tag: tags.catch([]) }),
    z.object({ tag: tags.nullish().catch(null) }),
    z.object({ tag: tags }).catch({ tag: [] }),
    z.record(z.string(), tags.catch([])),
    z.union([z.object({ id: z.string() }), z.object({ tag: tags })]),
    fallback,
    toStandardJsonSchema(fallback),
  ];
  for (const schema of schemas) assertEquals(await read(schema, "tag=a"), { tag: ["a"] });
  const split = z.string().transform((text) => text.split(",")).catch([]);
  assertEquals(await read(z.object({ tag: split }), "tag=a,b"), { tag: ["a", "b"] });
  assertEquals(await read(z.object({ tag: z.union([tags, z.string()]) }), "tag=a"), { tag: "a" });
});

Deno.test("a list may be written with brackets, unless the schema has that name", async () => {
  assertEquals(await read(SCHEMAS.zod, "tag[]=a"), { tag: ["a"] });
  assertEquals(await read(SCHEMAS.valibot, "tag%5B%5D=a&tag%5B%5D=b"), { tag: ["a", "b"] });
  assertEquals(await read(z.object({ "tag[]": z.array(z.string()) }), "tag[]=a"), {
    "tag[]": ["a"],
  });
});

Deno.test("a query that is not UTF-8 is a 400 that names the field", async () => {
  const query = z.object({ n: z.string() });
  const server = testServer().route("GET", "/", { query }, () => Response.noContent());
  for (const search of ["n=Jos%E9", "n=%C3", "n=%ED%A0%80", "n=a&n=%FF%FEab"]) {
    const response = await ask(server, "GET", `/?${search}`);
    assertEquals([response.status, await response.json()], [400, {
      detail: `the query's "n" is not percent-encoded UTF-8`,
    }]);
  }
  assertEquals(await read(query, "n=Jos%C3%A9+%EF%BF%BD+50%"), { n: "José \ufffd 50%" });
});

Deno.test("a list may have indices, which give its order", async () => {
  const schema = z.object({ tag: z.array(z.string()).default([]), id: z.string().optional() });
  assertEquals(await read(schema, "tag[0]=a"), { tag: ["a"] });
  assertEquals(await read(schema, "tag%5B0%5D=a&tag%5B10%5D=c&tag%5B2%5D=b&id[0]=1"), {
    tag: ["a", "b", "c"],
  });
  assertEquals(await read(z.object({ "tag[0]": z.string() }), "tag[0]=a"), { "tag[0]": "a" });
});
