import type { Step } from "../../mod.ts";
import {
  authStep,
  type BearerAuthOptions,
  checkAuthOptions,
  decodeBytes,
  realmOf,
  type Scheme,
  secretCheck,
} from "./auth.ts";

/**
 * Requires `Authorization: Bearer <token>` (RFC 6750). Fixed secrets are compared in constant time.
 *
 * ```ts
 * import { Server } from "@amoeba/amoeba";
 * import { bearerAuth } from "@amoeba/amoeba/middleware";
 *
 * new Server("127.0.0.1:3000", {})
 *   .middleware("/admin/*", bearerAuth({ secret: Deno.env.get("ADMIN_TOKEN") }));
 * ```
 */
export function bearerAuth<Context = unknown, User = unknown>(
  options: BearerAuthOptions<Context, User>,
): Step<Context> {
  const action = "set up bearerAuth";
  checkAuthOptions(action, options, ["secret"]);
  const challenge = `Bearer ${realmOf(action, options.realm)}`;
  const scheme: Scheme<string> = {
    read(req) {
      const token = /^bearer[ \t]+(.+)/is.exec(req.headers.get("authorization") ?? "")?.[1];
      return token === undefined ? null : decodeBytes(token);
    },
    missing: ["send a token, as Authorization: Bearer <token>", challenge],
    wrong: ["the token is not valid", `${challenge}, error="invalid_token"`],
  };
  return authStep(action, scheme, options, () => secretCheck(action, options));
}
