// A web handler beside routes of your own: serveDir from @std/http, mounted under /static. It runs
// outside the turns, behind the same middleware. For files with no dependency, see staticFiles.
//
//   deno task example:files          # then open http://127.0.0.1:3000/
//   curl http://127.0.0.1:3000/static/hello.txt
//   curl http://127.0.0.1:3000/static/hello.txt -H 'Range: bytes=0-4'
//   curl http://127.0.0.1:3000/stats
import { Json, Response, Server } from "@amoeba/amoeba";
import { serveDir } from "@std/http/file-server";

const host = Deno.env.get("HOST") || "127.0.0.1";
const port = Deno.env.get("PORT") || "3000";
const address = host.includes(":") && host[0] !== "[" ? `[${host}]:${port}` : `${host}:${port}`;

const folder = { fsRoot: `${import.meta.dirname}/public`, urlRoot: "static", quiet: true };

await new Server(address, { requests: 0 })
  .middleware("/static/*", (ctx) => {
    ctx.requests++;
  })
  // serveDir builds redirects from the URL, so it gets the whole path and drops `urlRoot` itself.
  .mount("/static", (request) => serveDir(request, folder), { keepPrefix: true })
  .route("GET", "/", () => Response.redirect("/static/"))
  .route("GET", "/stats", (ctx) => Response.ok(Json({ requests: ctx.requests })))
  .run();
