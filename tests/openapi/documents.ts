// Documents for tests, each checked by an independent validator, which also follows every $ref.
import { Validator } from "@seriousme/openapi-schema-validator";
import { assertEquals } from "@std/assert";
import { Response } from "../../mod.ts";
import { openapi } from "../../src/openapi/mod.ts";
import { testServer } from "../support/serve.ts";

export const INFO = { title: "Test", version: "1" };
export const ok = () => Response.ok();
export const refTo = (name) => ({ $ref: `#/components/schemas/${name}` });
export const schemaOf = ({ content }) => content["application/json"].schema;

const validator = new Validator();

export async function assertValid(document) {
  assertEquals(await validator.validate(structuredClone(document)), { valid: true });
}

export async function describe(server, options = {}) {
  const document = openapi(server, { ...INFO, ...options });
  await assertValid(document);
  return document;
}

/** The operation of one POST route, with the document's `schemas` beside its own fields. */
export async function operationOf(routeOptions, path = "/", options = {}) {
  const document = await describe(testServer().route("POST", path, routeOptions, ok), options);
  return { ...Object.values(document.paths)[0].post, schemas: document.components.schemas };
}
