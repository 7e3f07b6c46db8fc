/**
 * Standard middleware. Each function makes a step for `server.middleware(…)`, with or without a
 * path, and none needs a permission.
 *
 * ```ts
 * import { Server } from "@amoeba/amoeba";
 * import { accessLog, compression, cors, rateLimit } from "@amoeba/amoeba/middleware";
 *
 * new Server("127.0.0.1:3000", {})
 *   .middleware(accessLog())
 *   .middleware(compression())
 *   .middleware("/api/*", cors({ origins: ["https://app.example.com"] }))
 *   .middleware("/api/*", rateLimit({ limit: 100 }));
 * ```
 *
 * @module
 */
export { accessLog, type AccessLogOptions, REQUEST_ID } from "./access_log.ts";
export { apiKeyAuth, type ApiKeyAuthOptions } from "./api_key_auth.ts";
export type { AuthOptions } from "./auth.ts";
export { basicAuth, type BasicAuthOptions, type BasicCredentials } from "./basic_auth.ts";
export { bearerAuth, type BearerAuthOptions } from "./bearer_auth.ts";
export { compression, type CompressionOptions } from "./compression.ts";
export { cors, type CorsOptions } from "./cors.ts";
export { csrf, type CsrfOptions } from "./csrf.ts";
export type { Origins } from "../http/origins.ts";
export { rateLimit, type RateLimitOptions } from "./rate_limit.ts";
export { securityHeaders, type SecurityHeadersOptions } from "./security_headers.ts";
export { trustProxy, type TrustProxyOptions } from "./trust_proxy.ts";
