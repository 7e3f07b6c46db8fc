// A counter that all clients share. Handlers take turns, so it needs no lock.
//
//   deno task example:counter          # then open http://127.0.0.1:3000/
//   curl -X POST http://127.0.0.1:3000/increment
//   curl -X POST http://127.0.0.1:3000/decrement
//   curl http://127.0.0.1:3000/count
import { Json, Response, Server } from "@amoeba/amoeba";
import { page } from "./page.ts";

const host = Deno.env.get("HOST") || "127.0.0.1";
const port = Deno.env.get("PORT") || "3000";
const address = host.includes(":") && host[0] !== "[" ? `[${host}]:${port}` : `${host}:${port}`;

await new Server(address, { count: 0 })
  .route("GET", "/", (ctx) => Response.ok(page(ctx.count)))
  .route("GET", "/count", (ctx) => Response.ok(Json({ count: ctx.count })))
  .route("POST", "/increment", (ctx) => Response.ok(Json({ count: ++ctx.count })))
  .route("POST", "/decrement", (ctx) => Response.ok(Json({ count: --ctx.count })))
  .run();
