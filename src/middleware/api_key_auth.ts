import type { Step } from "../../mod.ts";
import { CREDENTIAL_FIELDS } from "../http/credentials.ts";
import {
  authStep,
  type BearerAuthOptions,
  checkAuthOptions,
  decodeBytes,
  realmOf,
  type Scheme,
  secretCheck,
} from "./auth.ts";
import { checkToken } from "./lists.ts";

/** Options of {@linkcode apiKeyAuth}. */
export interface ApiKeyAuthOptions<Context = unknown, User = unknown>
  extends BearerAuthOptions<Context, User> {
  /** The header that holds the key. Default `X-API-Key`. */
  header?: string;
}

/**
 * Requires a key in a header. Fixed secrets are compared in constant time.
 *
 * ```ts
 * import { Server } from "@amoeba/amoeba";
 * import { apiKeyAuth } from "@amoeba/amoeba/middleware";
 *
 * new Server("127.0.0.1:3000", {}).middleware(apiKeyAuth({ secret: Deno.env.get("API_KEY") }));
 * ```
 */
export function apiKeyAuth<Context = unknown, User = unknown>(
  options: ApiKeyAuthOptions<Context, User>,
): Step<Context> {
  const action = "set up apiKeyAuth";
  checkAuthOptions(action, options, ["secret", "header"]);
  const header = checkToken(action, "header", options.header ?? "X-API-Key");
  CREDENTIAL_FIELDS.add(header.toLowerCase());
  // No scheme is registered for keys, but a 401 must name one (RFC 9110 §15.5.2).
  const challenge = `ApiKey ${realmOf(action, options.realm)}, header="${header}"`;
  const scheme: Scheme<string> = {
    read: (req) => decodeBytes(req.headers.get(header) ?? "") || null,
    missing: [`send an API key in the ${header} header`, challenge],
    wrong: ["the API key is not valid", challenge],
  };
  return authStep(action, scheme, options, () => secretCheck(action, options));
}
