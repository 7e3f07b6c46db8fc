// A program with every middleware, which serves one request of its own and must then end by itself.
import { Response, Server } from "../../mod.ts";
import * as use from "../../src/middleware/mod.ts";

await using listener = new Server("127.0.0.1:0", {})
  .middleware(use.accessLog())
  .middleware(use.trustProxy({ proxies: "loopback" }))
  .middleware(use.compression({ threshold: 1 }))
  .middleware(use.securityHeaders())
  .middleware(use.cors({ origins: "*" }))
  .middleware(use.csrf())
  .middleware(use.rateLimit({ limit: 1 }))
  .middleware(use.apiKeyAuth({ secret: "k" }))
  .middleware(use.bearerAuth({ secret: "t" }))
  .middleware("/admin", use.basicAuth({ users: { ada: "p" } }))
  .route("GET", "/", () => Response.ok("hello"))
  .route("GET", "/admin", () => Response.ok("hello, Ada"))
  .listen();

const headers = { authorization: "Bearer t", "x-api-key": "k" };
const response = await fetch(listener.url, { headers });
console.log(response.headers.get("content-encoding"), await response.text());
