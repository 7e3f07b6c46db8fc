// What the server knows about one request. Transports fill it in, and handlers see it through the
// read-only `Request`.
import { describeRequest, logError } from "../runtime/log.ts";
import { NO_FIELDS, type ReadonlyHeaders } from "./headers.ts";
import { authorityOf, pathOf } from "./target.ts";

/** Where a request came from. One object serves all requests of a connection. */
export interface Link {
  readonly remoteAddr: Deno.NetAddr | null;
  readonly scheme: "http" | "https";
}

const NO_LINK: Link = { remoteAddr: null, scheme: "http" };

export class Incoming {
  readonly method: string;
  readonly target: string;
  readonly path: string;
  readonly version: "1.0" | "1.1";
  headers: ReadonlyHeaders;
  link: Link = NO_LINK;
  /** May be a view of memory that holds other requests' bodies too. It is never overwritten. */
  body: Uint8Array<ArrayBuffer> | null = null;
  trailers: ReadonlyHeaders = NO_FIELDS;

  /** The request as it arrived, which holds the fields below for all its changed copies. */
  original: Incoming = this;
  /** The body, where the route takes it as a stream. */
  upload: ReadableStream<Uint8Array> | null = null;
  /** True while middleware runs, when waiting for an upload would let the client hold a turn. */
  inMiddleware = false;
  /** Whether its turn ran out of time, so that nothing more is to be started for it. */
  timedOut = false;
  values: Map<object, unknown> | null = null;
  /** Called when someone first asks for the signal, for a transport that must then start to watch. */
  onWatch: (() => void) | null = null;
  #controller: AbortController | null = null;

  constructor(method: string, target: string, version: "1.0" | "1.1", headers: ReadonlyHeaders) {
    this.method = method;
    this.target = target;
    this.path = pathOf(target);
    this.version = version;
    this.headers = headers;
  }

  /** The target's own authority wins over `Host` (RFC 9112 §3.2.2). */
  get authority(): string {
    return authorityOf(this.target) || this.headers.get("host") || "localhost";
  }

  /** Whether the signal exists, so that an abort may be noticed. */
  get watched(): boolean {
    return this.original.#controller !== null;
  }

  get signal(): AbortSignal {
    const { original } = this;
    if (original.#controller === null) {
      original.#controller = new AbortController();
      original.onWatch?.();
    }
    return original.#controller.signal;
  }

  abort(message: string, name: "AbortError" | "TimeoutError" = "AbortError"): void {
    const controller = this.original.#controller ??= new AbortController();
    // What a listener throws counts as uncaught, so any client could end the process by leaving.
    const contain = (event: ErrorEvent) => {
      event.preventDefault();
      logError(`a listener on the signal of ${describeRequest(this)} failed:`, event.error);
    };
    addEventListener("error", contain);
    try {
      controller.abort(new DOMException(message, name));
    } finally {
      removeEventListener("error", contain);
    }
  }

  /** Whether `error` is the signal's reason, or a `node:` module's wrapping of it. */
  wasAbortedBy(error: unknown): boolean {
    if (!this.watched || !this.signal.aborted) return false;
    return error === this.signal.reason || (error as Error | null)?.cause === this.signal.reason;
  }

  /** A copy with other headers. */
  copy(headers: ReadonlyHeaders): Incoming {
    const copy = new Incoming(this.method, this.target, this.version, headers);
    copy.link = this.link;
    copy.body = this.body;
    copy.trailers = this.trailers;
    copy.original = this.original;
    return copy;
  }
}
