import { Response, type Step } from "../../mod.ts";
import { checkOptions, quote } from "../runtime/check.ts";

/** Options of {@linkcode securityHeaders}: each is a header's value, or null to leave it out. */
export interface SecurityHeadersOptions {
  /** Not sent by default, since a policy must fit the page. It may span lines. */
  contentSecurityPolicy?: string | null;
  /** Not sent by default. */
  crossOriginEmbedderPolicy?: string | null;
  /** Default `same-origin`. */
  crossOriginOpenerPolicy?: string | null;
  /** Default `same-origin`. It does not affect requests that use CORS. */
  crossOriginResourcePolicy?: string | null;
  /** Not sent by default. */
  permissionsPolicy?: string | null;
  /** Default `strict-origin-when-cross-origin`. */
  referrerPolicy?: string | null;
  /** Default `max-age=31536000`. Browsers heed it only over HTTPS. */
  strictTransportSecurity?: string | null;
  /** Default `nosniff`. */
  xContentTypeOptions?: string | null;
  /** Default `SAMEORIGIN`. */
  xFrameOptions?: string | null;
}

const DEFAULTS: Required<SecurityHeadersOptions> = {
  contentSecurityPolicy: null,
  crossOriginEmbedderPolicy: null,
  crossOriginOpenerPolicy: "same-origin",
  crossOriginResourcePolicy: "same-origin",
  permissionsPolicy: null,
  // Under no-referrer, browsers post forms with "Origin: null", which csrf may have to refuse.
  referrerPolicy: "strict-origin-when-cross-origin",
  // Sent over plain HTTP too, because TLS usually ends at a proxy.
  strictTransportSecurity: "max-age=31536000",
  xContentTypeOptions: "nosniff",
  xFrameOptions: "SAMEORIGIN",
};

function headerNameOf(option: string): string {
  return option[0].toUpperCase() + option.slice(1).replace(/[A-Z]/g, "-$&");
}

/**
 * Adds headers that switch on a browser's protections. A header that the handler has set is kept.
 *
 * ```ts
 * import { Server } from "@amoeba/amoeba";
 * import { securityHeaders } from "@amoeba/amoeba/middleware";
 *
 * new Server("127.0.0.1:3000", {})
 *   .middleware(securityHeaders({ contentSecurityPolicy: "default-src 'self'" }));
 * ```
 */
export function securityHeaders(options: SecurityHeadersOptions = {}): Step {
  const action = "set up securityHeaders";
  const names = Object.keys(DEFAULTS) as (keyof SecurityHeadersOptions)[];
  checkOptions(action, options, names);
  const fields = names.flatMap((option) => {
    const value = options[option] === undefined ? DEFAULTS[option] : options[option];
    if (value === null) return [];
    if (typeof value !== "string" || value.trim() === "") {
      throw new TypeError(
        `Cannot ${action}: ${option} must be the header's text, or null to leave it out, ` +
          `found ${quote(value)}`,
      );
    }
    const field = [headerNameOf(option), value.trim().replace(/\s+/g, " ")] as const;
    // A value that no header can hold fails now, and not on every request.
    new Response().header(...field);
    return [field];
  });

  return {
    send(_req, res) {
      const own = res.headers;
      for (const [name, value] of fields) if (!own.has(name)) res.header(name, value);
    },
  };
}
