// What the three kinds of authentication share: from credentials to a user, or to a 401.
import { type Auth, HttpError, type Reply, type Request, RequestKey, Response } from "../../mod.ts";
import { withoutContext } from "../routing/middleware.ts";
import { authenticates, type SecurityScheme } from "../routing/use.ts";
import type { NoReply } from "../routing/use_types.ts";
import { checkOptions, quote } from "../runtime/check.ts";
import { then } from "../runtime/soon.ts";
import { checkSecret, secretFinder } from "./secrets.ts";

/**
 * What a look-up may give: the user, or nobody.
 * @internal
 */
export type Verdict<User> =
  | User
  | null
  | undefined
  | false
  | PromiseLike<User | null | undefined | false>;

/**
 * The user that a route's `use` gets from a look-up that gives `Found`.
 * @internal
 */
export type Admitted<Found, Optional> =
  | NoReply<Exclude<Awaited<Found>, null | undefined | void | false>>
  | (true extends Optional ? null : never);

/** Options that all kinds of authentication have. `Found` and `Optional` are there to be inferred. */
export interface AuthOptions<
  Context,
  User,
  Credentials,
  Found = Verdict<NoInfer<User>>,
  Optional = boolean,
> {
  /**
   * Checks credentials, in the turn, instead of fixed secrets. Return the user, or for a 401 null,
   * another falsy value or an empty list. For another answer, throw an `HttpError`.
   */
  verify?: (ctx: Context, credentials: Credentials, req: Request) => Found;
  /** As `verify`, but with no context, so that it needs no turn and runs before the body is read. */
  check?: (credentials: Credentials, req: Request) => Found;
  /** Lets a request without credentials pass, with a user of null. Wrong ones still get a 401. */
  optional?: Optional;
  /** The key under which later middleware and the handler find the user. */
  saveAs?: RequestKey<User>;
  /** Names what is protected, in `WWW-Authenticate`. Default `"api"`. */
  realm?: string;
}

/**
 * Options of the kinds whose credentials are one string.
 * @internal
 */
export interface TokenOptions<Context, User, Found, Optional>
  extends AuthOptions<Context, User, string, Found, Optional> {
  /** The secret, or several. One that is empty or undefined throws. */
  secret?: string | undefined | readonly (string | undefined)[];
}

/** What tells one kind of authentication from another. */
export interface Scheme<Credentials> {
  security: SecurityScheme;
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

/** `own` are the scheme's own options. The first holds its fixed secrets. */
export function checkAuthOptions(action: string, options: unknown, own: string[]): void {
  const either = `Cannot ${action}: give either { ${own[0]} } or { verify }, or else { check }`;
  // Not quoted, since it may be the secret itself.
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw new TypeError(either);
  }
  checkOptions(action, options, [...own, "verify", "check", "optional", "saveAs", "realm"]);
  const { verify, check } = options as { verify?: unknown; check?: unknown };
  const ways = [verify !== undefined, check !== undefined, own[0] in options];
  if (ways.filter(Boolean).length !== 1) throw new TypeError(either);
  if (verify !== undefined && typeof verify !== "function") {
    throw new TypeError(`Cannot ${action}: verify must be a function, (ctx, credentials) => user`);
  }
  if (check !== undefined && typeof check !== "function") {
    throw new TypeError(`Cannot ${action}: check must be a function, (credentials) => user`);
  }
}

/** A `check` for the fixed secrets. */
export function secretCheck(
  action: string,
  { secret, saveAs }: { secret?: unknown; saveAs?: unknown },
): (secret: string) => boolean {
  if (saveAs !== undefined) {
    throw new TypeError(`Cannot ${action}: a fixed secret names no user for saveAs; use verify`);
  }
  const list = Array.isArray(secret) && secret.length > 0
    ? secret.map((each, index) => checkSecret(action, `secret[${index}]`, each))
    : [checkSecret(action, "secret", Array.isArray(secret) ? "" : secret)];
  // A header's value cannot start or end with a space.
  const find = secretFinder(list.map((each) => each.trim()));
  return (guess) => find(guess) !== -1;
}

/** Whether a look-up has found nobody, though what it gave may be truthy. */
function isNobody(user: unknown): boolean {
  // `users[token]` finds these for the tokens "constructor" and "__proto__".
  if (!user || typeof user === "function" || user === Object.prototype) return true;
  if (user instanceof Map || user instanceof Set) return user.size === 0;
  // A query gives its rows, or a result that holds them.
  const isResult = typeof user === "object" &&
    ("rowCount" in user || Object.keys(user).length === 1);
  const rows = isResult && "rows" in user ? user.rows : user;
  return Array.isArray(rows) && rows.length === 0;
}

function isAnswer(result: unknown): result is Reply {
  return result instanceof HttpError || result instanceof Response ||
    result instanceof globalThis.Response;
}

/** `fixed` makes the `check` for fixed secrets, if the options have no function of their own. */
export function authStep<Context, User, Credentials, Found, Optional>(
  action: string,
  scheme: Scheme<Credentials>,
  options: AuthOptions<Context, User, Credentials, Found, Optional>,
  fixed: () => (credentials: Credentials) => unknown,
): Auth<Context, Admitted<Found, Optional>> {
  const { verify, saveAs, optional = false } = options;
  if (typeof optional !== "boolean") {
    throw new TypeError(`Cannot ${action}: optional must be true or false`);
  }
  const check = verify === undefined ? options.check ?? fixed() : null;
  if (saveAs !== undefined && !(saveAs instanceof RequestKey)) {
    throw new TypeError(`Cannot ${action}: saveAs must be a RequestKey, found ${quote(saveAs)}`);
  }
  const refuse = ([detail, challenge]: readonly [string, string]) =>
    new HttpError(401, detail, { headers: { "WWW-Authenticate": challenge } });

  function admit(req: Request, user: unknown) {
    // Elsewhere an answer may be returned, so one that is must not pass for a user.
    if (user instanceof Error) throw user;
    if (isAnswer(user)) return user;
    if (isNobody(user)) return refuse(scheme.wrong);
    if (saveAs !== undefined) req.set(saveAs, user as User);
    return user;
  }

  function identify(ctx: unknown, req: Request) {
    const credentials = scheme.read(req);
    if (credentials === null) return optional ? null : refuse(scheme.missing);
    const user = check === null
      ? verify!(ctx as Context, credentials, req)
      : check(credentials, req);
    return then(user, (found) => admit(req, found));
  }

  const before = (ctx: Context, req: Request) =>
    then(identify(ctx, req), (result) => isAnswer(result) ? result : undefined);
  const needsContext = check === null;
  authenticates(before, { scheme: scheme.security, optional, needsContext, identify });
  return { before: needsContext ? before : withoutContext(before) };
}
