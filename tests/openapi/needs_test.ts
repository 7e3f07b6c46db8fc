import { assertEquals, assertMatch, assertRejects, assertThrows } from "@std/assert";
import { toStandardJsonSchema } from "@valibot/to-json-schema";
import * as v from "valibot";
import { z } from "zod";
import { Group, Route } from "../../mod.ts";
import { Cells } from "../../src/cells/mod.ts";
import { apiKeyAuth, basicAuth, bearerAuth } from "../../src/middleware/mod.ts";
import { testServer } from "../support/serve.ts";
import { describe, ok, operationOf, refTo, schemaOf } from "./documents.ts";

const check = (token) => token;
const user = bearerAuth({ check });

/** By method and path, what `pick` gives for each operation. */
const each = ({ paths }, pick) =>
  Object.fromEntries(
    Object.entries(paths).flatMap(([path, item]) =>
      Object.entries(item).map(([method, operation]) => [`${method} ${path}`, pick(operation)])
    ),
  );

Deno.test("auth gives its scheme and its 401, as middleware and in use", async () => {
  const admin = new Group().middleware(basicAuth({ verify: () => true })).route("GET", "/", ok);
  const server = testServer()
    .route("GET", "/open", ok)
    .route("GET", "/use", { use: { user, other: () => 1 } }, ok)
    .route("GET", "/maybe", { use: { user: bearerAuth({ check, optional: true }) } }, ok)
    .route("GET", "/api/a", ok)
    .route("POST", "/api/a", { use: { user } }, ok)
    .route("GET", "/users/:id", ok)
    .middleware("POST", "/api/*", apiKeyAuth({ secret: "s", header: "X-Key" }))
    .middleware("/users/me", user)
    .mount("/admin", admin);
  const document = await describe(server);
  assertEquals(each(document, ({ security }) => security), {
    "get /open": undefined,
    "get /use": [{ bearerAuth: [] }],
    "get /maybe": [{ bearerAuth: [] }, {}],
    "get /api/a": undefined,
    "post /api/a": [{ "X-Key": [], bearerAuth: [] }],
    "get /users/{id}": [{ bearerAuth: [] }, {}],
    "get /admin": [{ basicAuth: [] }],
  });
  assertEquals(document.security, []);
  assertEquals(document.components.securitySchemes, {
    bearerAuth: { type: "http", scheme: "bearer" },
    basicAuth: { type: "http", scheme: "basic" },
    "X-Key": { type: "apiKey", in: "header", name: "X-Key" },
  });
  assertEquals(
    each(document, ({ responses }) => responses[401] && schemaOf(responses[401])),
    each(document, ({ security }) => security && refTo("HttpError")),
  );
});

Deno.test("another scheme is a header, and a cookie is a cookie", async () => {
  const use = {
    a: bearerAuth({ check, scheme: "Token" }),
    b: bearerAuth({ check, scheme: "Bot" }),
    c: apiKeyAuth({ check, cookie: "sid" }),
  };
  const { components } = await describe(testServer().route("GET", "/", { use }, ok));
  const header = { type: "apiKey", in: "header", name: "Authorization" };
  assertEquals(components.securitySchemes, {
    Authorization: { ...header, description: "Token <token>" },
    Authorization2: { ...header, description: "Bot <token>" },
    sidCookie: { type: "apiKey", in: "cookie", name: "sid" },
  });
});

Deno.test("cells show the mount's parameter, their own auth, their sockets and the key", async () => {
  const rooms = new Cells("rooms", { state: () => 0 })
    .middleware(user)
    .route("POST", "/holds", { idempotent: true, responses: { 201: z.string() } }, ok)
    .socket("/chat", { json: z.string(), operationId: "chat" }, { open() {} });
  const server = testServer().mount("/rooms/:room", rooms).route("GET", "/rooms/:room/map", ok);
  const document = await describe(server);
  const brief = ({ parameters, security, responses, requestBody }) => [
    parameters.map(({ name, required }) => required ? name : `${name}?`),
    security,
    Object.keys(responses),
    requestBody,
  ];
  const security = [{ bearerAuth: [] }];
  assertEquals(each(document, brief), {
    "post /rooms/{room}/holds": [
      ["room", "Idempotency-Key?"],
      security,
      ["201", "401", "422"],
      undefined,
    ],
    "get /rooms/{room}/chat": [["room"], security, ["101", "401", "426"], undefined],
    "get /rooms/{room}/map": [["room"], undefined, ["2XX"], undefined],
  });
  const { headers } = document.paths["/rooms/{room}/holds"].post.responses[201];
  assertEquals(Object.keys(headers), ["Idempotent-Replayed"]);
  assertEquals(document.paths["/rooms/{room}/chat"].get.operationId, "chat");
});

Deno.test("a route's own operationId stands, and no two routes may ask for one", async () => {
  const idsOf = async (server) => Object.values(each(await describe(server), (o) => o.operationId));
  const named = () => testServer().route("GET", "/a", { operationId: "getB" }, ok);
  const [own, made] = await idsOf(named().route("GET", "/b", ok));
  assertEquals(own, "getB");
  assertMatch(made, /^getB_\w{8}$/);
  const group = new Group().route("GET", "/", { operationId: "list" }, ok);
  assertEquals(new Set(await idsOf(testServer().mount("/v1", group).mount("/v2", group))).size, 2);
  const twice = named().route("GET", "/b", { operationId: "getB" }, ok);
  await assertRejects(() => describe(twice), TypeError, '"GET /a" has the operationId "getB" too');
  assertThrows(() => new Route("GET", "/", { operationId: "" }, ok), TypeError, "operationId");
});

Deno.test("a body is required unless the route runs without one", async () => {
  const required = async (json) => (await operationOf({ json })).requestBody.required;
  const text = v.string();
  for (
    const json of [
      z.string().optional(),
      z.int().default(1),
      toStandardJsonSchema(v.optional(text)),
    ]
  ) {
    assertEquals(await required(json), false);
  }
  for (const json of [z.string(), z.coerce.string(), toStandardJsonSchema(text)]) {
    assertEquals(await required(json), true);
  }
});

Deno.test("a bigint is an integer, and a date is a date-time", async () => {
  const dateTime = { type: "string", format: "date-time" }, integer = { type: "integer" };
  const bothWays = [
    [z.int64(), { ...integer, format: "int64" }],
    [z.uint64(), { ...integer, format: "uint64", minimum: 0 }],
    [z.bigint().positive().max(9n), { ...integer, exclusiveMinimum: 0, maximum: 9 }],
    [z.coerce.bigint().describe("Id"), { ...integer, description: "Id" }],
    [z.bigint().default(5n), { ...integer, default: 5 }],
    [z.literal(5n), { enum: [5] }],
    [z.coerce.date(), dateTime],
    [toStandardJsonSchema(v.array(v.bigint())), { type: "array", items: integer }],
    [toStandardJsonSchema(v.pipe(v.bigint(), v.minValue(1n))), { ...integer, minimum: 1 }],
  ];
  for (const [schema, expected] of bothWays) {
    const { requestBody, responses } = await operationOf({
      json: schema,
      responses: { 200: schema },
    });
    assertEquals([schemaOf(requestBody), schemaOf(responses[200])], [expected, expected]);
  }
  const bounded = v.pipe(v.date(), v.minValue(new Date(0)));
  const ofValibot = [v.date(), bounded].map((date) => toStandardJsonSchema(v.array(date)));
  for (const dates of [z.array(z.date()), ...ofValibot]) {
    const { responses } = await operationOf({ responses: { 200: dates } });
    assertEquals(schemaOf(responses[200]).items, dateTime);
    await assertRejects(() => operationOf({ json: dates }), TypeError, "plain JSON");
  }
});

Deno.test("a response of nothing has no content", async () => {
  const empties = [z.void(), z.undefined(), z.never(), toStandardJsonSchema(v.void())];
  for (const json of empties) {
    const { responses } = await operationOf({
      responses: { 202: json, 404: { description: "No", json } },
    });
    assertEquals(responses, { 202: { description: "Accepted" }, 404: { description: "No" } });
  }
  const { responses } = await operationOf({ responses: { 204: z.null() } });
  assertEquals(responses, { 204: { description: "No Content" } });
});
