import { Application, Router } from "@oakserver/oak";
import { ASYNC, KEY, lookUp, MEBIBYTE, PORT } from "./common.mjs";

const state = { count: 0 };

const api = new Router()
  .use(async ({ request, response }, next) => {
    if (request.headers.get("x-api-key") === KEY) await next();
    else response.status = 401;
  })
  .post("/users/:id", async ({ params, request, response }) => {
    const user = await request.body.json();
    const id = ASYNC ? await lookUp(params.id) : params.id;
    response.status = 201;
    response.headers.set("X-Served-By", "api");
    response.body = { id, v: request.url.searchParams.get("v"), user };
  });

const router = new Router()
  .use("/api", api.routes())
  .get("/count", ({ response }) => {
    response.body = { count: state.count };
  })
  .post("/upload", async ({ request, response }) => {
    response.body = { size: (await request.body.arrayBuffer()).byteLength };
  })
  .get("/download", ({ response }) => {
    response.type = "application/octet-stream";
    response.body = MEBIBYTE;
  });

await new Application().use(router.routes()).use(router.allowedMethods())
  .listen({ hostname: "127.0.0.1", port: PORT });
