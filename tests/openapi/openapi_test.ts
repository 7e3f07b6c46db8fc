import { assertEquals, assertMatch, assertThrows } from "@std/assert";
import { z } from "zod";
import { Group, Response } from "../../mod.ts";
import { openapi } from "../../src/openapi/mod.ts";
import { ask, testServer } from "../support/serve.ts";
import { describe, INFO, ok, operationOf, refTo, schemaOf } from "./documents.ts";

const serverWith = (lines) =>
  lines.reduce((server, line) => server.route(...line.split(" "), ok), testServer());
const listed = ({ paths }) =>
  Object.entries(paths).flatMap(([path, item]) => Object.keys(item).map((m) => `${m} ${path}`));
const idsOf = ({ paths }) =>
  Object.values(paths).flatMap(Object.values).map(({ operationId }) => operationId);

Deno.test("a document has the info, and each route's summary, tags and responses", async () => {
  const server = testServer().route("GET", "/", {
    summary: "S",
    description: "D",
    tags: ["t"],
    responses: { 200: z.string(), 202: { description: "Later", json: z.null() }, 304: "Same" },
  }, ok);
  const json = (type) => ({ "application/json": { schema: { type } } });
  assertEquals(await describe(server, { description: "API", servers: ["/v1"] }), {
    openapi: "3.1.0",
    info: { ...INFO, description: "API" },
    servers: [{ url: "/v1" }],
    paths: {
      "/": {
        get: {
          operationId: "getRoot",
          summary: "S",
          description: "D",
          tags: ["t"],
          responses: {
            200: { description: "OK", content: json("string") },
            202: { description: "Later", content: json("null") },
            304: { description: "Same" },
          },
        },
      },
    },
    components: { schemas: {} },
  });
});

Deno.test("a server without routes gives a valid document", async () => {
  assertEquals((await describe(testServer())).paths, {});
});

Deno.test("parameters come from the path, params and query", async () => {
  const { parameters } = await operationOf({
    params: z.object({ id: z.coerce.number().describe("Which") }),
    query: z.object({ q: z.string(), tag: z.array(z.string()).default([]) }).meta({ id: "Q" }),
  }, "/:org/:id");
  const text = { type: "string" }, id = { type: "number", description: "Which" };
  assertEquals(parameters, [
    { name: "org", in: "path", required: true, schema: text },
    { name: "id", in: "path", required: true, description: "Which", schema: id },
    { name: "q", in: "query", required: true, schema: text },
    {
      name: "tag",
      in: "query",
      required: false,
      schema: { default: [], type: "array", items: text },
    },
  ]);
});

Deno.test("a union's query parameters are required only if every member needs them", async () => {
  const { parameters } = await operationOf({
    query: z.discriminatedUnion("by", [
      z.object({ by: z.literal("id"), id: z.string() }),
      z.object({ by: z.literal("all") }),
    ]),
  });
  assertEquals(parameters.map(({ name, required }) => [name, required]), [["by", true], [
    "id",
    false,
  ]]);
  assertEquals(parameters[0].schema.anyOf.map((each) => each.const), ["id", "all"]);
});

Deno.test("a query of any names is one exploded object", async () => {
  const [parameter] = (await operationOf({ query: z.record(z.string(), z.string()) })).parameters;
  assertEquals([parameter.explode, parameter.schema.type], [true, "object"]);
});

Deno.test("a fromJson body is any JSON, and a streamed one is bytes", async () => {
  assertEquals(schemaOf((await operationOf({ json: { fromJson() {} } })).requestBody), {});
  const { content } = (await operationOf({ stream: true })).requestBody;
  assertEquals(content, { "application/octet-stream": {} });
});

Deno.test("400 and 422 are listed where validation can give them", async () => {
  const statuses = async (options) => Object.keys((await operationOf(options)).responses);
  assertEquals(await statuses({}), ["2XX"]);
  assertEquals(await statuses({ query: z.object({}) }), ["422", "2XX"]);
  assertEquals(await statuses({ json: z.null(), responses: { 201: "Made", "5xx": "Down" } }), [
    "201",
    "400",
    "422",
    "5XX",
  ]);
});

Deno.test("the error schema fits the errors that the server sends", async () => {
  const server = testServer().route("POST", "/", { json: z.object({ a: z.array(z.int()) }) }, ok);
  const { paths, components } = await describe(server);
  const schema = z.fromJSONSchema(components.schemas.HttpError);
  for (const [status, body] of [[400, "{"], [422, `{"a": [""]}`]]) {
    assertEquals(schemaOf(paths["/"].post.responses[status]), refTo("HttpError"));
    const response = await ask(server, "POST", "/", { body });
    assertEquals([response.status, schema.safeParse(await response.json()).success], [
      status,
      true,
    ]);
  }
  assertEquals(schema.safeParse({ detail: "", issues: [{}] }).success, false);
});

Deno.test("errorSchema describes another error shape, or none", async () => {
  const server = testServer().route("GET", "/", { responses: { 404: "Gone" } }, ok);
  const gone = async (errorSchema) =>
    (await describe(server, { errorSchema })).paths["/"].get.responses[404];
  assertEquals(schemaOf(await gone(z.string())), { type: "string" });
  assertEquals(await gone(null), { description: "Gone" });
});

Deno.test("routes that OpenAPI cannot express are left out", async () => {
  const server = serverWith(["* /any", "PURGE /a", "QUERY /a", "GET /a", "GET /all/*"])
    .mount("/app", () => new globalThis.Response());
  assertEquals(listed(await describe(server)), ["get /a"]);
});

Deno.test("a named wildcard is a parameter, which a client can fill", async () => {
  const server = testServer().route("GET", "/f/*rest", (_, req) => Response.ok(req.params.rest));
  assertEquals(listed(await describe(server)), ["get /f/{rest}"]);
  assertEquals(await (await ask(server, "GET", `/f/${encodeURIComponent("a/b")}`)).text(), "a/b");
});

Deno.test("paths that differ only in their names become one", async () => {
  const server = serverWith(["GET /u/*rest", "GET /u/:id"])
    .route("PUT", "/u/:user", { params: z.object({ user: z.coerce.number() }) }, ok);
  const document = await describe(server);
  assertEquals(listed(document), ["get /u/{id}", "put /u/{id}"]);
  const [{ name, schema }] = document.paths["/u/{id}"].put.parameters;
  assertEquals([name, schema.type], ["id", "number"]);
});

Deno.test("the text of a path is percent-encoded once", async () => {
  assertEquals(listed(await describe(serverWith(["GET /café/a{b}/50%/x%2Fy"]))), [
    "get /caf%C3%A9/a%7Bb%7D/50%25/x%2Fy",
  ]);
});

Deno.test("mounted groups have their full paths, and a group can be described alone", async () => {
  const group = new Group().route("GET", "/", ok).route("GET", "/:id", ok);
  const document = await describe(testServer().mount("/orgs/:org/users", group));
  assertEquals(listed(document), ["get /orgs/{org}/users", "get /orgs/{org}/users/{id}"]);
  assertEquals(idsOf(document), ["getOrgsByOrgUsers", "getOrgsByOrgUsersById"]);
  assertEquals(listed(await describe(group)), ["get /", "get /{id}"]);
});

Deno.test("operationIds are unique, and the same in any order of routes", async () => {
  const lines = ["GET /a/b", "GET /a-b", "GET /a/b/", "POST /a/b"];
  const ids = idsOf(await describe(serverWith(lines))).sort();
  assertEquals(idsOf(await describe(serverWith(lines.reverse()))).sort(), ids);
  assertEquals(new Set(ids).size, 4);
  assertMatch(ids.join(" "), /^(getAB_[0-9a-f]{8} ){3}postAB$/);
});

Deno.test("changing a document changes no route and no other operation", () => {
  const options = { tags: ["a"], json: z.string() };
  const server = testServer().route("PUT", "/", options, ok).route("POST", "/", options, ok);
  const { put, post } = openapi(server, INFO).paths["/"];
  put.tags.push("b");
  schemaOf(put.requestBody).type = "null";
  assertEquals([options.tags, schemaOf(post.requestBody).type], [["a"], "string"]);
});

Deno.test("bad arguments throw, naming the fix", () => {
  const server = testServer();
  assertThrows(() => openapi(INFO), TypeError, "must be a Server or a Group");
  assertThrows(() => openapi(server), TypeError, "the options must be an object");
  assertThrows(
    () => openapi(server, { title: "T", version: 1 }),
    TypeError,
    "version must be a str",
  );
  assertThrows(() => openapi(server, { ...INFO, server: [] }), TypeError, `mean "servers"`);
  assertThrows(() => openapi(server, { ...INFO, servers: [{}] }), TypeError, "URLs as strings");
  const responses = (responses) => () =>
    openapi(testServer().route("GET", "/", { responses }, ok), INFO);
  assertThrows(responses({ ok: "Fine" }), TypeError, `"ok" of "GET /": use a status like 200`);
  assertThrows(responses({ 200: { schema: z.null() } }), TypeError, `unknown option "schema"`);
  assertThrows(responses({ 200: { json: {} } }), TypeError, "expected a Standard Schema");
  assertThrows(responses({ 200: null }), TypeError, "expected a description, a schema or");
});
