// Middleware that asks for an API key on every route. Without API_KEY, one is made and printed.
//
//   API_KEY=open-sesame deno task example:middleware
//   curl http://127.0.0.1:3000/                                      # 401
//   curl http://127.0.0.1:3000/ -H 'X-Api-Key: open-sesame'
//   curl http://127.0.0.1:3000/visits -H 'X-Api-Key: open-sesame'
import { createHash, timingSafeEqual } from "node:crypto";
import { HttpError, Json, Middleware, Response, Server } from "@amoeba/amoeba";

let key = Deno.env.get("API_KEY")?.trim();
if (!key) {
  key = crypto.randomUUID();
  console.log(`API_KEY is not set, so the key for this run is ${key}`);
}
const expected = createHash("sha256").update(key).digest();

const requireKey = new Middleware("*", (_ctx, req) => {
  // Digests have one length, so the time that it takes to compare them tells nothing of the key.
  const given = createHash("sha256").update(req.headers.get("X-Api-Key") ?? "", "latin1").digest();
  if (timingSafeEqual(given, expected)) return;
  throw new HttpError(401, "the X-Api-Key header is missing or wrong", {
    headers: { "WWW-Authenticate": "ApiKey" },
  });
});

const host = Deno.env.get("HOST") || "127.0.0.1";
const port = Deno.env.get("PORT") || "3000";
const address = host.includes(":") && host[0] !== "[" ? `[${host}]:${port}` : `${host}:${port}`;

await new Server(address, { visits: 0 })
  .middleware(requireKey)
  .route("GET", "/", (ctx) => Response.ok(`Welcome, visitor ${++ctx.visits}\n`))
  .route("GET", "/visits", (ctx) => Response.ok(Json({ visits: ctx.visits })))
  .run();
