/**
 * An OpenAPI 3.1 document from a server's routes and their schemas.
 *
 * ```ts
 * import { Json, Response, Server } from "@amoeba/amoeba";
 * import { openapi } from "@amoeba/amoeba/openapi";
 *
 * const server = new Server("127.0.0.1:3000", { count: 0 })
 *   .route("GET", "/count", { summary: "Read the count" }, (ctx) => Response.ok(Json(ctx.count)));
 *
 * const document = Json(openapi(server, { title: "Counter", version: "1.0.0" }));
 * await server.route("GET", "/openapi.json", () => Response.ok(document)).run();
 * ```
 *
 * @module
 */
export { openapi, type OpenApiDocument, type OpenApiOptions } from "./document.ts";
