import type { Auth } from "../../mod.ts";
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

/** Options of {@linkcode bearerAuth}. */
export interface BearerAuthOptions<
  Context = unknown,
  User = unknown,
  Found = Verdict<NoInfer<User>>,
  Optional = boolean,
> extends TokenOptions<Context, User, Found, Optional> {
  /** The word before the token, in any case. Default `"Bearer"`. */
  scheme?: string;
}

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
export function bearerAuth<
  Context = unknown,
  User = unknown,
  Found extends Verdict<User> = Verdict<User>,
  Optional extends boolean | undefined = false,
>(
  options: BearerAuthOptions<Context, User, Found, Optional>,
): Auth<Context, Admitted<Found, Optional>> {
  const action = "set up bearerAuth";
  checkAuthOptions(action, options, ["secret", "scheme"]);
  const word = checkToken(action, "scheme", options.scheme ?? "Bearer"), lower = word.toLowerCase();
  const challenge = `${word} ${realmOf(action, options.realm)}`;
  const scheme: Scheme<string> = {
    // Tools know only the registered HTTP schemes, but can send any header that is typed in whole.
    security: lower === "bearer"
      ? { type: "http", scheme: "bearer" }
      : { type: "apiKey", in: "header", name: "Authorization", description: `${word} <token>` },
    read(req) {
      const found = /^([^ \t]+)[ \t]+(.+)/s.exec(req.headers.get("authorization") ?? "");
      return found?.[1].toLowerCase() === lower ? decodeBytes(found[2]) : null;
    },
    missing: [`send a token, as Authorization: ${word} <token>`, challenge],
    wrong: ["the token is not valid", `${challenge}, error="invalid_token"`],
  };
  return authStep(action, scheme, options, () => secretCheck(action, options));
}
