import { assertType, type IsExact } from "@std/testing/types";
import { toStandardJsonSchema } from "@valibot/to-json-schema";
import * as v from "valibot";
import { z } from "zod";
import { Response, Server } from "../../mod.ts";
import { openapi, type OpenApiDocument } from "../../src/openapi/mod.ts";

Deno.test("zod and valibot schemas type req.valid, on a server that can be described", () => {
  const server = new Server("127.0.0.1:0", { count: 0 }).route("POST", "/:id", {
    params: z.object({ id: z.coerce.number() }),
    query: toStandardJsonSchema(v.object({ tag: v.array(v.string()) })),
    json: z.string().transform((text) => new Date(text)),
    responses: { 200: z.string(), "4XX": { description: "No", json: z.null() } },
  }, (_ctx, req) => {
    assertType<IsExact<typeof req.valid.params, { id: number }>>(true);
    assertType<IsExact<typeof req.valid.query, { tag: string[] }>>(true);
    assertType<IsExact<typeof req.valid.json, Date>>(true);
    const flag = req.json(v.boolean());
    assertType<IsExact<typeof flag, boolean>>(true);
    return Response.ok();
  });
  const document = openapi(server, { title: "Test", version: "1" });
  assertType<IsExact<typeof document, OpenApiDocument>>(true);
});
