// What the three kinds of authentication share: from credentials to a user, or to a 401.
import { HttpError, type Request, RequestKey, Response, type Step } from "../../mod.ts";
import { checkOptions, quote } from "../runtime/check.ts";
import { checkSecret, secretFinder } from "./secrets.ts";

/** Options that all kinds of authentication have. */
export interface AuthOptions<Context, User, Credentials> {
  /**
   * Checks credentials, in the turn, instead of fixed secrets. Return the user, or null or another
   * falsy value for a 401. For another answer, throw an `HttpError`.
   */
  verify?: (
    ctx: Context,
    credentials: Credentials,
    req: Request,
  ) =>
    | NoInfer<User>
    | null
    | undefined
    | false
    | PromiseLike<NoInfer<User> | null | undefined | false>;
  /** The key under which later middleware and the handler find the user. */
  saveAs?: RequestKey<User>;
  /** Names what is protected, in `WWW-Authenticate`. Default `"api"`. */
  realm?: string;
}

/** Options of `bearerAuth`, which `apiKeyAuth` has too. */
export interface BearerAuthOptions<Context = unknown, User = unknown>
  extends AuthOptions<Context, User, string> {
  /** The secret, or several. One that is empty or undefined throws. */
  secret?: string | undefined | readonly (string | undefined)[];
}

/** What tells one kind of authentication from another. */
export interface Scheme<Credentials> {
  /** The credentials, or null where the request has none. */
  read(req: Request): Credentials | null;
  /** The `detail` and the `WWW-Authenticate` of a 401 without credentials, and with wrong ones. */
  missing: readonly [string, string];
  wrong: readonly [string, string];
}

const UTF8 = new TextDecoder("utf-8", { fatal: true });

/** Text of one character per byte, read as UTF-8 or else as the Latin-1 that some clients send. */
export function decodeBytes(text: string): string {
  if (!/[\x80-\xff]/.test(text)) return text;
  try {
    return UTF8.decode(Uint8Array.from(text, (character) => character.charCodeAt(0)));
  } catch {
    return text;
  }
}

/** The `realm` parameter of a challenge (RFC 9110 §11.5). */
export function realmOf(action: string, realm: unknown = "api"): string {
  if (typeof realm === "string" && /^[ -~]*$/.test(realm)) {
    return `realm="${realm.replace(/["\\]/g, "\\$&")}"`;
  }
  throw new TypeError(`Cannot ${action}: realm must be ASCII text, found ${quote(realm)}`);
}

/** `own` are the scheme's own options. The first holds its fixed secrets, and excludes `verify`. */
export function checkAuthOptions(action: string, options: unknown, own: string[]): void {
  const either = `Cannot ${action}: give either { ${own[0]} } or { verify }`;
  // Not quoted, since it may be the secret itself.
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw new TypeError(either);
  }
  checkOptions(action, options, [...own, "verify", "saveAs", "realm"]);
  const { verify } = options as { verify?: unknown };
  if ((verify !== undefined) === (own[0] in options)) throw new TypeError(either);
  if (verify !== undefined && typeof verify !== "function") {
    throw new TypeError(`Cannot ${action}: verify must be a function, (ctx, credentials) => user`);
  }
}

/** The `verify` that was given, or one for the fixed secrets. */
export function secretVerifier<Context, User>(
  action: string,
  options: BearerAuthOptions<Context, User>,
): (ctx: Context, secret: string, req: Request) => unknown {
  const { verify, secret, saveAs } = options;
  if (verify !== undefined) return verify;
  if (saveAs !== undefined) {
    throw new TypeError(`Cannot ${action}: a fixed secret names no user for saveAs; use verify`);
  }
  const list = Array.isArray(secret) && secret.length > 0
    ? secret.map((each, index) => checkSecret(action, `secret[${index}]`, each))
    : [checkSecret(action, "secret", Array.isArray(secret) ? "" : secret)];
  // A header's value cannot start or end with a space.
  const find = secretFinder(list.map((each) => each.trim()));
  return (_ctx, guess) => find(guess) !== -1;
}

export function authStep<Context, User, Credentials>(
  action: string,
  scheme: Scheme<Credentials>,
  verify: (ctx: Context, credentials: Credentials, req: Request) => unknown,
  saveAs: RequestKey<User> | undefined,
): Step<Context> {
  if (saveAs !== undefined && !(saveAs instanceof RequestKey)) {
    throw new TypeError(`Cannot ${action}: saveAs must be a RequestKey, found ${quote(saveAs)}`);
  }
  const refuse = ([detail, challenge]: readonly [string, string]) =>
    new HttpError(401, detail, { headers: { "WWW-Authenticate": challenge } });

  function admit(req: Request, user: unknown) {
    // Elsewhere an answer may be returned, so one that is must not pass for a user.
    if (user instanceof Error) throw user;
    if (user instanceof Response || user instanceof globalThis.Response) return user;
    // `users[token]` finds these for the tokens "constructor" and "__proto__".
    const inherited = typeof user === "function" || user === Object.prototype;
    if (!user || inherited) return refuse(scheme.wrong);
    if (saveAs !== undefined) req.set(saveAs, user as User);
  }

  return {
    before(ctx, req) {
      const credentials = scheme.read(req);
      if (credentials === null) return refuse(scheme.missing);
      const user = verify(ctx, credentials, req);
      if (typeof (user as PromiseLike<unknown> | null)?.then !== "function") {
        return admit(req, user);
      }
      return Promise.resolve(user).then((late) => admit(req, late));
    },
  };
}
