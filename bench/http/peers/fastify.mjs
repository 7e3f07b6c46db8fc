import { Buffer } from "node:buffer";
import Fastify from "fastify";
import { ASYNC, KEY, lookUp, MEBIBYTE, PORT } from "./common.mjs";

const state = { count: 0 };
const download = Buffer.from(MEBIBYTE);
const app = Fastify({ bodyLimit: 8 * 1024 * 1024 });

// Fastify's docs advise response schemas, from which it compiles serialisers.
const object = (properties) => ({ type: "object", properties });
const string = { type: "string" }, integer = { type: "integer" };
const user = object({
  name: string,
  email: string,
  age: integer,
  tags: { type: "array", items: string },
  address: object({ city: string, zip: string }),
});

app.addContentTypeParser("application/octet-stream", { parseAs: "buffer" }, (_, body, done) => {
  done(null, body);
});
app.get("/count", { schema: { response: { 200: object({ count: integer }) } } }, (_, reply) => {
  reply.send({ count: state.count });
});
app.register((api, _, registered) => {
  api.addHook("onRequest", (request, reply, done) => {
    if (request.headers["x-api-key"] === KEY) done();
    else reply.code(401).send();
  });
  const schema = { response: { 201: object({ id: string, v: string, user }) } };
  const answer = (request, reply, id) => {
    reply.code(201).header("X-Served-By", "api");
    return { id, v: request.query.v, user: request.body };
  };
  const handler = ASYNC
    ? async (request, reply) => answer(request, reply, await lookUp(request.params.id))
    : (request, reply) => answer(request, reply, request.params.id);
  api.post("/users/:id", { schema }, handler);
  registered();
}, { prefix: "/api" });
app.post("/upload", (request) => ({ size: request.body.length }));
app.get("/download", (_, reply) => {
  reply.type("application/octet-stream").send(download);
});

await app.listen({ host: "127.0.0.1", port: PORT });
