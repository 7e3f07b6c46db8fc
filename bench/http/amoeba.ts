// amoeba, with default options.
import { HttpError, Json, Middleware, Response, Server } from "@amoeba/amoeba";
import { sqliteTransactions } from "@amoeba/amoeba/sql";
import { ASYNC, DATABASE, KEY, lookUp, MEBIBYTE, openDatabase, PORT } from "./peers/common.mjs";

const store = DATABASE ? await openDatabase() : null;
const options = store ? { transactions: sqliteTransactions(store.db) } : {};

const server = new Server(`127.0.0.1:${PORT}`, { count: 0 }, options)
  .middleware(
    new Middleware("/api/*", (_ctx, req) => {
      if (req.headers.get("x-api-key") !== KEY) throw new HttpError(401);
    }),
  )
  .route("GET", "/count", (ctx) => Response.ok(Json({ count: ctx.count })))
  .route("POST", "/upload", (_ctx, req) => Response.ok(Json({ size: req.body?.length })))
  .route("GET", "/download", () => Response.ok(MEBIBYTE))
  .route("POST", "/notes", (_ctx, req) => {
    store!.insert.run((req.json() as { text: string }).text);
    return Response.created(Json({ saved: true }));
  });

// Siblings of the measured route, added before it, so that a lookup has to get past them.
for (let i = server.routes.length + 1; i < Number(Deno.env.get("ROUTES") ?? 0); i++) {
  server.route("POST", `/api/things${i}/:id`, () => Response.noContent());
}

if (ASYNC) {
  server.route("POST", "/api/users/:id", async (_ctx, req) => {
    const user = req.json();
    const id = await lookUp(req.params.id);
    return Response.created(Json({ id, v: req.query.get("v"), user })).header("X-Served-By", "api");
  });
} else {
  server.route("POST", "/api/users/:id", (_ctx, req) => {
    const body = { id: req.params.id, v: req.query.get("v"), user: req.json() };
    return Response.created(Json(body)).header("X-Served-By", "api");
  });
}

await server.run();
