// The smallest server: one route.
//
//   deno task example:simple
//   curl http://127.0.0.1:3000/
import { Response, Server } from "@amoeba/amoeba";

const host = Deno.env.get("HOST") || "127.0.0.1";
const port = Deno.env.get("PORT") || "3000";
const address = host.includes(":") && host[0] !== "[" ? `[${host}]:${port}` : `${host}:${port}`;

await new Server(address, {})
  .route("GET", "/", () => Response.ok("Hello, world!\n"))
  .run();
