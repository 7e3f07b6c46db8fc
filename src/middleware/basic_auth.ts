import type { Auth, Request } from "../../mod.ts";
import { quote } from "../runtime/check.ts";
import {
  type Admitted,
  type AuthOptions,
  authStep,
  checkAuthOptions,
  decodeBytes,
  realmOf,
  type Verdict,
} from "./auth.ts";
import { checkSecret, secretFinder } from "./secrets.ts";

/** What a client sends with basic authentication. */
export interface BasicCredentials {
  /** The user's name, which has no colon. */
  readonly username: string;
  /** The password. */
  readonly password: string;
}

/** Options of {@linkcode basicAuth}. */
export interface BasicAuthOptions<
  Context = unknown,
  User = unknown,
  Found = Verdict<NoInfer<User>>,
  Optional = boolean,
> extends AuthOptions<Context, User, BasicCredentials, Found, Optional> {
  /** Passwords by name; one that is empty or undefined throws. `saveAs` then gets the name. */
  users?: string extends User ? Readonly<Record<string, string | undefined>> : never;
}

const ACTION = "set up basicAuth";

function read(req: Request): BasicCredentials | null {
  const encoded = /^basic[ \t]+(.+)/is.exec(req.headers.get("authorization") ?? "")?.[1];
  if (encoded === undefined) return null;
  let text;
  try {
    text = decodeBytes(atob(encoded));
  } catch {
    return null;
  }
  const colon = text.indexOf(":");
  // RFC 7617 §2 forbids control characters.
  if (colon === -1 || /\p{Cc}/u.test(text)) return null;
  return { username: text.slice(0, colon), password: text.slice(colon + 1) };
}

function userCheck(users: unknown) {
  const entries = typeof users === "object" && !Array.isArray(users)
    ? Object.entries(users ?? {})
    : [];
  if (entries.length === 0) {
    throw new TypeError(`Cannot ${ACTION}: users must hold passwords by name, as { ada: "…" }`);
  }
  // Name and password are compared as one, so that the time does not tell which names exist.
  const find = secretFinder(entries.map(([name, password]) => {
    if (!/^[^:\p{Cc}]+$/u.test(name)) {
      throw new TypeError(`Cannot ${ACTION}: a user's name cannot be empty or have a colon in it`);
    }
    return `${name}:${checkSecret(ACTION, `the password of ${quote(name)}`, password)}`;
  }));
  return ({ username, password }: BasicCredentials) =>
    entries[find(`${username}:${password}`)]?.[0];
}

/**
 * Requires a name and a password (RFC 7617), which a browser asks its user for. Fixed passwords are
 * compared in constant time.
 *
 * ```ts
 * import { Server } from "@amoeba/amoeba";
 * import { basicAuth } from "@amoeba/amoeba/middleware";
 *
 * new Server("127.0.0.1:3000", {})
 *   .middleware("/admin/*", basicAuth({ users: { admin: Deno.env.get("ADMIN_PASSWORD") } }));
 * ```
 */
export function basicAuth<
  Context = unknown,
  User = unknown,
  Optional extends boolean | undefined = false,
>(
  options: Omit<BasicAuthOptions<Context, User, never, Optional>, "users"> & {
    users: NoInfer<NonNullable<BasicAuthOptions<Context, User>["users"]>>;
  },
): Auth<Context, Admitted<string, Optional>>;
/** Requires a name and a password that `verify` or `check` accepts. */
export function basicAuth<
  Context = unknown,
  User = unknown,
  Found extends Verdict<User> = Verdict<User>,
  Optional extends boolean | undefined = false,
>(
  options: BasicAuthOptions<Context, User, Found, Optional>,
): Auth<Context, Admitted<Found, Optional>>;
export function basicAuth(
  options: BasicAuthOptions<never, unknown, unknown, unknown>,
): Auth<never> {
  checkAuthOptions(ACTION, options, ["users"]);
  const challenge = `Basic ${realmOf(ACTION, options.realm)}, charset="UTF-8"`;
  const scheme = {
    security: { type: "http", scheme: "basic" },
    read,
    missing: ["send a name and a password, with basic authentication", challenge],
    wrong: ["the name or the password is wrong", challenge],
  } as const;
  return authStep(ACTION, scheme, options, () => userCheck(options.users));
}
