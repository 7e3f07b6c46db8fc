import type { Auth } from "../../mod.ts";
import { CREDENTIAL_FIELDS } from "../http/credentials.ts";
import {
  type Admitted,
  authStep,
  checkAuthOptions,
  decodeBytes,
  realmOf,
  type Scheme,
  secretCheck,
  type TokenOptions,
  type Verdict,
} from "./auth.ts";
import { checkToken } from "./lists.ts";

/** Options of {@linkcode apiKeyAuth}. */
export interface ApiKeyAuthOptions<
  Context = unknown,
  User = unknown,
  Found = Verdict<NoInfer<User>>,
  Optional = boolean,
> extends TokenOptions<Context, User, Found, Optional> {
  /** The header that holds the key. Default `X-API-Key`. */
  header?: string;
  /** The cookie that holds it, in place of a header: a session's, say. */
  cookie?: string;
}

/**
 * Requires a key in a header or a cookie. Fixed secrets are compared in constant time.
 *
 * ```ts
 * import { Server } from "@amoeba/amoeba";
 * import { apiKeyAuth } from "@amoeba/amoeba/middleware";
 *
 * new Server("127.0.0.1:3000", {}).middleware(apiKeyAuth({ secret: Deno.env.get("API_KEY") }));
 * ```
 */
export function apiKeyAuth<
  Context = unknown,
  User = unknown,
  Found extends Verdict<User> = Verdict<User>,
  Optional extends boolean | undefined = false,
>(
  options: ApiKeyAuthOptions<Context, User, Found, Optional>,
): Auth<Context, Admitted<Found, Optional>> {
  const action = "set up apiKeyAuth";
  checkAuthOptions(action, options, ["secret", "header", "cookie"]);
  if (options.header !== undefined && options.cookie !== undefined) {
    throw new TypeError(`Cannot ${action}: give either { header } or { cookie }`);
  }
  const place = options.cookie === undefined ? "header" : "cookie";
  const name = checkToken(action, place, options[place] ?? "X-API-Key");
  if (place === "header") CREDENTIAL_FIELDS.add(name.toLowerCase());
  // No scheme is registered for keys, but a 401 must name one (RFC 9110 §15.5.2).
  const challenge = `ApiKey ${realmOf(action, options.realm)}, ${place}="${name}"`;
  const security = { type: "apiKey", in: place, name } as const;
  const scheme: Scheme<string> = place === "header"
    ? {
      security,
      read: (req) => decodeBytes(req.headers.get(name) ?? "") || null,
      missing: [`send an API key in the ${name} header`, challenge],
      wrong: ["the API key is not valid", challenge],
    }
    : {
      security,
      read: (req) => req.cookie(name) || null,
      missing: [`send the ${name} cookie`, challenge],
      wrong: [`the ${name} cookie is not valid`, challenge],
    };
  return authStep(action, scheme, options, () => secretCheck(action, options));
}
