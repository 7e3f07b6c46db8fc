/**
 * Standard middleware. Each function makes a step for `server.middleware(…)`.
 *
 * ```ts
 * import { Server } from "@amoeba/amoeba";
 * import { csrf, securityHeaders } from "@amoeba/amoeba/middleware";
 *
 * new Server("127.0.0.1:3000", {}).middleware(securityHeaders()).middleware(csrf());
 * ```
 *
 * @module
 */
export { csrf, type CsrfOptions } from "./csrf.ts";
export type { Origins } from "./origins.ts";
export { securityHeaders, type SecurityHeadersOptions } from "./security_headers.ts";
