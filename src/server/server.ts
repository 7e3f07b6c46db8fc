import { type Address, parseAddress } from "../net/address.ts";
import { Group } from "../routing/group.ts";
import { quote } from "../runtime/check.ts";
import { INNER } from "../runtime/inner.ts";
import { askForTurn } from "../turns/ask.ts";
import { Core } from "./core.ts";
import { listen, type Listener, serveUntilSignal } from "./listening.ts";
import { readOptions, type ServerOptions } from "./options.ts";
import { type ServerStats, statsOf } from "./stats.ts";
import { answerWebRequest } from "./web_transport.ts";

/**
 * An HTTP server whose handlers take turns on one context, even across `await`.
 *
 * ```ts
 * import { Json, Response, Server } from "@amoeba/amoeba";
 *
 * await new Server("127.0.0.1:3000", { count: 0 })
 *   .route("POST", "/increment", (ctx) => Response.ok(Json({ count: ++ctx.count })))
 *   .run();
 * ```
 */
export class Server<Context = unknown> extends Group<Context> {
  readonly #address: Address;
  readonly #core: Core;

  /** `address` is `host:port`, `[::1]:port` or `unix:/path`. Port 0 picks a free port. */
  constructor(address: string, context: Context, options: ServerOptions = {}) {
    super();
    this.#address = parseAddress(address);
    this.#core = new Core(this[INNER].table, context, readOptions(options, this.#address));
    this[INNER].home = this.#core.home;
  }

  /** Prints the URL, serves until SIGINT or SIGTERM, shuts down gracefully, and then resolves. */
  async run(): Promise<void> {
    await serveUntilSignal(listen(this.#core, this.#address));
  }

  /** Starts to serve. It prints nothing and leaves signals alone. */
  listen(): Listener {
    return listen(this.#core, this.#address).listener;
  }

  /**
   * Answers a web request through the same turns, with no socket. It is bound to the server, so
   * `Deno.serve(server.fetch)` works.
   */
  readonly fetch: (request: Request, info?: { remoteAddr?: Deno.Addr }) => Promise<Response> = (
    request,
    info,
  ) => answerWebRequest(this.#core, request, info?.remoteAddr);

  /** As `fetch`, from a path and what the web's `fetch` takes: a request in one line, for tests. */
  async request(path: string, init?: RequestInit): Promise<Response> {
    if (typeof path !== "string" || !/^(?:\/|https?:\/\/)/i.test(path)) {
      throw new TypeError(`Cannot request ${quote(path)}: give a path, such as "/users", or a URL`);
    }
    return await this.fetch(new Request(path[0] === "/" ? `http://localhost${path}` : path, init));
  }

  /** The figures of this moment, by which to see a queue grow. Reading them takes no turn. */
  get stats(): ServerStats {
    return statsOf(this.#core);
  }

  /**
   * Gives a timer or a background job a turn, and resolves to its result. Awaiting it inside a
   * turn is an error, since that turn would wait for itself.
   */
  turn<T>(work: (ctx: Context) => T): Promise<Awaited<T>> {
    return askForTurn(this.#core.home.lane, work, { name: "server.turn" });
  }
}
