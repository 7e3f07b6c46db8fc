// Middleware on one route: POST /echo admits only plain text, and GET / is left alone.
//
//   deno task example:echo
//   curl http://127.0.0.1:3000/
//   curl http://127.0.0.1:3000/echo -H 'Content-Type: text/plain' -d 'Hello'
//   curl http://127.0.0.1:3000/echo -H 'Content-Type: application/json' -d '{}'   # 415
import { HttpError, Middleware, Response, Server, Status } from "@amoeba/amoeba";

const plainTextOnly = new Middleware("POST", "/echo", (_ctx, req) => {
  if (req.contentType === "text/plain") return;
  throw new HttpError(Status.UnsupportedMediaType, "send the body as Content-Type: text/plain");
});

const host = Deno.env.get("HOST") || "127.0.0.1";
const port = Deno.env.get("PORT") || "3000";
const address = host.includes(":") && host[0] !== "[" ? `[${host}]:${port}` : `${host}:${port}`;

await new Server(address, {})
  .middleware(plainTextOnly)
  .route("GET", "/", () => Response.ok("POST plain text to /echo to get it back\n"))
  .route("POST", "/echo", (_ctx, req) => Response.ok(req.text()))
  .run();
