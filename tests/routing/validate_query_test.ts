import { assertEquals } from "@std/assert";
import * as v from "valibot";
import { z } from "zod";
import { Json, Response } from "../../mod.ts";
import { ask, testServer } from "../support/serve.ts";

/** The valid query, or the detail of the 422. */
async function read(query, search) {
  const server = testServer()
    .route("GET", "/", { query }, (_ctx, req) => Response.ok(Json(req.valid.query)));
  const response = await ask(server, "GET", `/?${search}`);
  const body = await response.json();
  return response.status === 422 ? body.detail : body;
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
