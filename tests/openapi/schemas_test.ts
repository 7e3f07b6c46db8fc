import { assertEquals, assertRejects } from "@std/assert";
import { toStandardJsonSchema } from "@valibot/to-json-schema";
import * as v from "valibot";
import { z } from "zod";
import { testServer } from "../support/serve.ts";
import { describe, ok, operationOf, refTo, schemaOf } from "./documents.ts";

/** A schema whose converter gives this JSON Schema. */
function converting(json) {
  const jsonSchema = { input: () => json, output: () => json };
  return {
    "~standard": { version: 1, vendor: "test", validate: (value) => ({ value }), jsonSchema },
  };
}

Deno.test("requests use a schema's input side, and responses its output side", async () => {
  const Inner = z.object({ on: z.stringbool() }).meta({ id: "Inner" });
  const Name = z.string().meta({ id: "Name" });
  const Outer = z.strictObject({ inner: Inner, name: Name }).meta({ id: "Outer" });
  const { requestBody, responses, schemas } = await operationOf({
    json: Outer,
    responses: { 200: Outer },
  });
  assertEquals([schemaOf(requestBody), schemaOf(responses[200])], [
    refTo("OuterInput"),
    refTo("Outer"),
  ]);
  assertEquals(schemas.OuterInput.properties, { inner: refTo("InnerInput"), name: refTo("Name") });
  assertEquals(schemas.Outer.properties, { inner: refTo("Inner"), name: refTo("Name") });
  assertEquals(schemas.InnerInput.properties.on.type, "string");
  assertEquals(schemas.Inner.properties.on.type, "boolean");
});

Deno.test("a named schema appears once, and two of one name are kept apart", async () => {
  const User = z.string().meta({ id: "User" });
  const other = converting({ $ref: "#/$defs/User", $defs: { User: { type: "null" } } });
  const { responses, schemas } = await operationOf({
    responses: { 200: User, 201: z.array(User), 202: other },
  });
  assertEquals(schemas, { User: { type: "string" }, User2: { type: "null" } });
  assertEquals(schemaOf(responses[201]).items, refTo("User"));
  assertEquals(schemaOf(responses[202]), refTo("User2"));
});

Deno.test("recursive schemas without names get their own, and refer to themselves", async () => {
  const tree = (key) => {
    const Tree = z.object({ [key]: z.array(z.lazy(() => Tree)) });
    return Tree;
  };
  const List = v.object({ next: v.array(v.lazy(() => List)) });
  const server = testServer()
    .route("POST", "/a", { json: tree("a") }, ok)
    .route("POST", "/b", { json: z.array(tree("b")) }, ok)
    .route("POST", "/c", { json: z.array(tree("c")) }, ok)
    .route("POST", "/d", { json: toStandardJsonSchema(List) }, ok);
  const { paths, components: { schemas } } = await describe(server);
  assertEquals(schemaOf(paths["/a"].post.requestBody), refTo("PostABody"));
  assertEquals(schemaOf(paths["/c"].post.requestBody).items, refTo("PostCBody"));
  const keys = { PostABody: "a", PostBBody: "b", PostCBody: "c", PostDBody: "next" };
  for (const [name, key] of Object.entries(keys)) {
    assertEquals(schemas[name].properties[key].items, refTo(name));
  }
});

Deno.test("schemas that refer to each other are named as a whole for each side", async () => {
  const Team = z.object({ people: z.array(z.lazy(() => Person)) }).meta({ id: "Team" });
  const Person = z.strictObject({ team: Team }).meta({ id: "Person" });
  const { schemas } = await operationOf({ json: Team, responses: { 200: Person } });
  assertEquals(schemas.Person.properties.team, refTo("Team"));
  assertEquals(schemas.PersonInput.properties.team, refTo("TeamInput"));
  assertEquals(schemas.TeamInput.properties.people.items, refTo("PersonInput"));
});

Deno.test("any name makes a valid component, and HttpError may be taken", async () => {
  const named = ["a/b ~é", "a?b?", "__proto__", "HttpError"].map((id, i) => [id, { const: i }]);
  const json = converting({
    anyOf: ["a~1b%20~0é", "a?b?", "__proto__", "HttpError"].map((key) => ({
      $ref: `#/$defs/${key}`,
    })),
    $defs: Object.fromEntries(named),
  });
  const { requestBody, schemas } = await operationOf({ json });
  const found = schemaOf(requestBody).anyOf.map(({ $ref }) => schemas[$ref.split("/").pop()].const);
  assertEquals(found, [0, 1, 2, 3]);
  assertEquals(schemas.HttpError.required, ["detail"]);
});

Deno.test("references into a schema move with it, and data that looks like one stays", async () => {
  const { schemas } = await operationOf({
    json: converting({
      $id: "https://example.com/a",
      properties: {
        a: { const: "#" },
        default: { $ref: "#/properties/a" },
        $schema: { type: "null" },
      },
      examples: [{ $id: 1 }],
    }),
  });
  assertEquals(schemas.PostRootBody, {
    properties: {
      a: { const: "#" },
      default: refTo("PostRootBody/properties/a"),
      $schema: { type: "null" },
    },
    examples: [{ $id: 1 }],
  });
});

Deno.test("valibot works through its adapter, intersections included", async () => {
  const query = v.intersect([v.object({ a: v.string() }), v.object({ b: v.optional(v.string()) })]);
  const { parameters } = await operationOf({ query: toStandardJsonSchema(query) });
  assertEquals(parameters.map(({ name, required }) => [name, required]), [["a", true], [
    "b",
    false,
  ]]);
});

Deno.test("a schema that cannot be converted throws, naming its place and the fix", async () => {
  const transform = z.string().transform(Number);
  const faults = [
    [
      { json: v.string() },
      `the json option of "POST /": this valibot schema`,
      "toStandardJsonSchema",
    ],
    [
      { query: z.object({ d: z.date() }) },
      `query option of "POST /": Date`,
      "unrepresentable",
    ],
    [
      { responses: { 200: transform } },
      `response "200" of "POST /": Transforms`,
      "whose output is",
    ],
    [{ json: converting({ $ref: "#/$defs/None" }) }, `"#/$defs/None" leads nowhere`],
  ];
  for (const [options, ...parts] of faults) {
    for (const part of parts) await assertRejects(() => operationOf(options), TypeError, part);
  }
  assertEquals(schemaOf((await operationOf({ json: transform })).requestBody), { type: "string" });
});

Deno.test("libraryOptions reach the converter", async () => {
  const convert = async (json, libraryOptions) =>
    schemaOf((await operationOf({ json }, "/", { libraryOptions })).requestBody);
  assertEquals(await convert(z.date(), { unrepresentable: "any" }), {});
  const trimmed = toStandardJsonSchema(v.pipe(v.string(), v.trim()));
  assertEquals(await convert(trimmed, { errorMode: "ignore" }), { type: "string" });
});
