// Cells as the pipeline sees them: where the requests under one prefix take their turns.
import { HttpError } from "../http/http_error.ts";
import type { Request } from "../message/request.ts";
import type { Response } from "../message/response.ts";
import type { Home } from "../routing/home.ts";
import { parsePattern } from "../routing/pattern.ts";
import type { Endpoint } from "../routing/route.ts";
import type { ServerSocket, SocketLane } from "../routing/socket_types.ts";
import { quote } from "../runtime/check.ts";
import { isThenable, type Soon } from "../runtime/soon.ts";
import type { Tally } from "../turns/tally.ts";
import type { Job, TurnSource } from "../turns/turn.ts";
import { View } from "./cell.ts";
import { answerOnce } from "./idempotency.ts";
import type { Kind } from "./kind.ts";
import { checkName, detach } from "./names.ts";

type KeyOf = (request: Request) => unknown;

function checkKey(key: unknown): string {
  if (typeof key === "string") return checkName("the key", key);
  if (isThenable(key)) {
    throw new TypeError("Cannot wait for a key: find it in middleware, and leave it with req.set");
  }
  // It may well have come from a header or a body.
  const missing = key === null || key === undefined;
  throw new HttpError(400, missing ? "the key is missing" : "the key is not a string");
}

/** The lane of a socket, which finds its cell again for each turn. */
class ListedLane implements SocketLane {
  readonly #kind: Kind;
  readonly #key: string;

  constructor(kind: Kind, key: string) {
    this.#kind = kind;
    this.#key = detach(key);
  }

  submit(job: Job): void {
    this.#kind.submit(this.#key, job);
  }

  list(socket: ServerSocket): void {
    const { sockets } = this.#kind;
    sockets.set(this.#key, (sockets.get(this.#key) ?? new Set()).add(socket));
  }

  unlist(socket: ServerSocket): void {
    const { sockets } = this.#kind, listed = sockets.get(this.#key);
    if (listed?.delete(socket) && listed.size === 0) sockets.delete(this.#key);
  }
}

export class CellHome implements Home {
  readonly exclusive = true;
  readonly #kind: Kind;
  /** Null until a mount's prefix says what it is. */
  readonly #keyOf: KeyOf | null;

  constructor(kind: Kind, keyOf: KeyOf | null) {
    this.#kind = kind;
    this.#keyOf = keyOf;
  }

  laneFor(request: Request, { also, socket }: Endpoint): TurnSource {
    const kind = this.#kind, key = checkKey(this.#keyOf!(request));
    if (socket !== null) return new ListedLane(kind, key);
    if (also === undefined) return { submit: (job) => kind.submit(key, job) };
    const others = also(request);
    if (!Array.isArray(others)) {
      throw new TypeError(`Cannot add ${quote(others)} to a turn: also must give an array of keys`);
    }
    const keys = [key, ...Array.from(others, checkKey)];
    return { submit: (job) => kind.gather(keys, job, View.leading) };
  }

  answerOnce(
    cell: unknown,
    request: Request,
    { idempotent }: Endpoint,
    answer: () => Soon<Response>,
  ): Soon<Response> {
    return answerOnce(View.draftOf(cell), request, idempotent!.scope, answer);
  }

  mountedAt(prefix: string): Home {
    if (this.#keyOf !== null) return this;
    const action = `mount ${quote(prefix)}`, { holes } = parsePattern(action, prefix);
    if (holes.length !== 1) {
      throw new TypeError(
        `Cannot ${action}: cells take their key from the prefix's one parameter, as in ` +
          `"/rooms/:room", and this has ${holes.length}; or give them the option key: (req) => …`,
      );
    }
    const [{ text: name }] = holes;
    return new CellHome(this.#kind, (request) => request.params[name]);
  }

  count(tally: Tally): void {
    const kind = this.#kind, { committer } = kind.engine;
    if (!tally.meets(kind)) return;
    for (const keeper of [...kind.residents.values(), ...kind.gatherings]) keeper.count(tally);
    if (tally.meets(committer)) tally.commits += committer.commits;
  }

  start(): void {
    this.#kind.engine.retain();
  }

  stop(): void {
    this.#kind.engine.release();
  }

  idle(): Promise<void> {
    return this.#kind.idle();
  }
}
