import { quote } from "../runtime/check.ts";
import { INNER } from "../runtime/inner.ts";
import { checkCellOptions } from "./cell_options.ts";
import type { Home, Homes } from "./home.ts";
import { Middleware, moveMiddleware, type Step } from "./middleware.ts";
import { parsePattern } from "./pattern.ts";
import { moveRoute, Route, type RouteIn } from "./route.ts";
import type { Handler, MountParams, OptionsFor, PathParams, RouteOptions } from "./route_types.ts";
import { socketRoute } from "./socket_route.ts";
import type { SocketHandlers, SocketOptions } from "./socket_types.ts";
import { RouteTable } from "./table.ts";
import type { Uses } from "./use_types.ts";
import { type MountOptions, type WebHandler, webRoute } from "./web_route.ts";

/** What a server or cells need of the group that they are. */
export interface GroupParts {
  readonly table: RouteTable;
  /** Where its own members take their turns; null leaves that to whoever mounts it. */
  home: Home | null;
}

/** A route or middleware that can be made again under a prefix. */
interface Member {
  at(prefix: string): Route<never> | Middleware<never>;
  readonly homes: Homes;
}

function join(prefix: string, path: string): string {
  return path === "*" ? `${prefix}/*` : path === "/" ? prefix || "/" : prefix + path;
}

/**
 * Routes and middleware that belong together, to be mounted under a prefix. A `Server` is a group
 * that can also serve. `Prefix` types the parameters of that prefix, as in `{ slug: string }`.
 *
 * ```ts
 * import { Group, Json, Response, Server } from "@amoeba/amoeba";
 *
 * const users = new Group<{ names: string[] }>()
 *   .route("GET", "/", (ctx) => Response.ok(Json(ctx.names)));
 *
 * new Server("127.0.0.1:3000", { names: ["Ada"] }).mount("/users", users);
 * ```
 */
export class Group<Context = unknown, Prefix = unknown> {
  readonly #parts: GroupParts = { table: new RouteTable(), home: null };
  readonly #members: Member[] = [];
  #mounted = false;

  /** @internal */
  get [INNER](): GroupParts {
    return this.#parts;
  }

  /** The routes so far, in order of registration and with their full paths. */
  get routes(): readonly RouteIn<Context, Prefix>[] {
    return this.#parts.table.routes as Route<Context>[];
  }

  #checkOpen(): void {
    if (!this.#mounted) return;
    throw new TypeError(
      "Cannot add to a group that is mounted: add all its members, then mount it",
    );
  }

  #add(at: Member["at"], homes: Homes = []): this {
    const made = at(""), { table, home } = this.#parts;
    if (made instanceof Route) checkCellOptions(made[INNER], homes[0] ?? home);
    if (made instanceof Route) table.addRoute(made, homes);
    else table.addMiddleware(made, homes);
    this.#members.push({ at, homes });
    return this;
  }

  /** Adds a route. One that answers the same requests as an earlier one throws. */
  route(route: RouteIn<Context, Prefix>): this;
  /** Adds a route from its parts. */
  route<Path extends string>(
    method: string,
    path: Path,
    handler: Handler<Context, Path, unknown, Prefix>,
  ): this;
  /** Adds a route from its parts, with options. */
  route<
    Path extends string,
    // `OptionsFor` types `idempotent`. Without the name here, options that have only it would not fit.
    Options extends Omit<RouteOptions, "idempotent"> & { idempotent?: unknown },
    Known = unknown,
    const Stream = unknown,
  >(
    method: string,
    path: Path,
    options: OptionsFor<Context, PathParams<Path> & Prefix, Options, Known, Stream>,
    handler: Handler<Context, Path, Options, Prefix>,
  ): this;
  // With `unknown[]`, a type error in a call gets the note that it "would have succeeded" here.
  route(...given: never[]): this {
    const args: unknown[] = given;
    this.#checkOpen();
    const route: Route<Context> = args[0] instanceof Route && args.length === 1
      ? args[0]
      : Reflect.construct(Route, args);
    return this.#add((prefix) => prefix ? moveRoute(route, join(prefix, route.path)) : route);
  }

  /**
   * Adds a WebSocket route, where `open`, each message and `close` are turns on the context.
   *
   * ```ts
   * import { EventChannel, Server } from "@amoeba/amoeba";
   *
   * new Server("127.0.0.1:3000", new EventChannel()).socket("/chat", {
   *   open: (room, socket) => socket.join(room),
   *   message: (room, socket, data) => room.send(data, { except: socket }),
   * });
   * ```
   */
  socket<Path extends string>(
    path: Path,
    handlers: SocketHandlers<Context, Path, unknown, Prefix>,
  ): this;
  /** Adds a WebSocket route with options. */
  socket<Path extends string, Options extends SocketOptions, Known = unknown>(
    path: Path,
    options: Options & Uses<Context, Context, PathParams<Path> & Prefix, Known>,
    handlers: SocketHandlers<Context, Path, Options, Prefix>,
  ): this;
  socket(path: string, ...rest: never[]): this {
    const options = rest.length > 1 ? rest[0] ?? {} : {};
    return this.route(socketRoute(path, options, rest.at(-1)!) as Route<Context>);
  }

  /** Adds middleware, or a step for every request. It guards earlier routes as well as later ones. */
  middleware(middleware: Middleware<Context> | Step<Context>): this;
  /** Adds a step for a path. */
  middleware(path: string, step: Step<Context>): this;
  /** Adds a step for a method and a path. */
  middleware(method: string, path: string, step: Step<Context>): this;
  middleware(...given: never[]): this {
    const args: unknown[] = given;
    this.#checkOpen();
    const added: Middleware<Context> = args[0] instanceof Middleware && args.length === 1
      ? args[0]
      : Reflect.construct(Middleware, args.length === 1 ? ["*", ...args] : args);
    return this.#add((prefix) => prefix ? moveMiddleware(added, join(prefix, added.path)) : added);
  }

  /** Adds a group's routes and middleware under a prefix. Its `"/"` becomes the prefix itself. */
  mount<Path extends string>(
    prefix: Path,
    group: { readonly routes: readonly RouteIn<Context, NoInfer<MountParams<Path, Prefix>>>[] },
  ): this;
  /** Adds a server with `transactions`, which keeps its own context, turns and transactions. */
  mount(prefix: string, server: { readonly routes: unknown; listen(): unknown }): this;
  /** Adds `Cells`. Their key is the prefix's one parameter, unless they have the option `key`. */
  mount<Path extends string>(
    prefix: Path,
    cells: {
      readonly routes: readonly RouteIn<never, NoInfer<MountParams<Path, Prefix>>>[];
      keys(): Promise<string[]>;
    },
  ): this;
  /** Hands every request for the prefix and below to a web handler, outside the turns. */
  mount(prefix: string, handler: WebHandler, options?: MountOptions): this;
  mount(prefix: string, member: unknown, options?: MountOptions): this {
    this.#checkOpen();
    const action = `mount ${quote(prefix)}`;
    if (parsePattern(action, prefix).holes.some(({ kind }) => kind === "rest")) {
      throw new TypeError(`Cannot ${action}: a prefix covers all below it, so leave out the "*"`);
    }
    const base = prefix.replace(/\/$/, "");
    if (typeof member === "function") {
      return this.#add((outer) => webRoute(outer + base, member as WebHandler, options ?? {}));
    }
    if (!(member instanceof Group) || member === this) {
      throw new TypeError(`Cannot ${action}: expected another Group, or a function like app.fetch`);
    }
    if (options !== undefined) {
      throw new TypeError(`Cannot ${action}: a group takes no options; give them to its routes`);
    }
    const { table, home } = member.#parts, host = this.#parts;
    const own = home === null ? [] : [home];
    const moved = new Map(own.map((h) => [h, h.mountedAt(prefix, host.home)]));
    // A home that is left to its host falls to the nearest one that stays.
    const nearest = (home && moved.get(home)) ?? host.home;
    for (const inner of table.homes) moved.set(inner, inner.mountedAt(prefix, nearest));
    for (const kept of moved.values()) if (kept !== null) host.table.homes.add(kept);
    for (const { at, homes } of member.#members) {
      this.#add((outer) => at(outer + base), [...homes, ...own].flatMap((h) => moved.get(h) ?? []));
    }
    member.#mounted = true;
    return this;
  }
}
