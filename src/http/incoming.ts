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
const ENDED: (() => void)[] = [];

/** A body of 8 MiB has this many only if its values average under nine bytes. */
export const DEFAULT_JSON_VALUE_LIMIT = 1_000_000;

export class Incoming {
  readonly method: string;
  readonly target: string;
  readonly path: string;
  readonly version: "1.0" | "1.1";
  headers: ReadonlyHeaders;
  link: Link = NO_LINK;
  /** A copy's is undefined, and so its original's, unless it was given another. */
  #body: Uint8Array<ArrayBuffer> | null | undefined = null;
  trailers: ReadonlyHeaders = NO_FIELDS;

  /** The request as it arrived, which holds the fields below for all its changed copies. */
  original: Incoming = this;
  /** The body, where the route takes it as a stream. */
  upload: ReadableStream<Uint8Array> | null = null;
  jsonValueLimit: number = DEFAULT_JSON_VALUE_LIMIT;
  /** True while head steps run, when the body has not been read. */
  atHead = false;
  values: Map<object, unknown> | null = null;
  /** Called when someone first asks for the signal, for a transport that must then start to watch. */
  onWatch: (() => void) | null = null;
  #controller: AbortController | null = null;
  #turnController: AbortController | null = null;
  #cleanUps: (() => void)[] | null = null;

  constructor(method: string, target: string, version: "1.0" | "1.1", headers: ReadonlyHeaders) {
    this.method = method;
    this.target = target;
    this.path = pathOf(target);
    this.version = version;
    this.headers = headers;
  }

  /** May be a view of memory that holds other requests' bodies too. It is never overwritten. */
  get body(): Uint8Array<ArrayBuffer> | null {
    return this.#body === undefined ? this.original.body : this.#body;
  }

  set body(bytes: Uint8Array<ArrayBuffer> | null) {
    this.#body = bytes;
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

  get turnSignal(): AbortSignal {
    return (this.original.#turnController ??= new AbortController()).signal;
  }

  /** Its client has gone, or will hear no more. */
  abort(message: string): void {
    const reason = new DOMException(message, "AbortError");
    this.#abort(this.original.#controller ??= new AbortController(), reason);
  }

  /** One of its turns has run out of time. */
  timeOut(): void {
    const { original } = this, reason = new DOMException("the turn took too long", "TimeoutError");
    this.#abort(original.#controller ??= new AbortController(), reason);
    this.#abort(original.#turnController ??= new AbortController(), reason);
  }

  #abort(controller: AbortController, reason: DOMException): void {
    // What a listener throws counts as uncaught, so any client could end the process by leaving.
    const contain = (event: ErrorEvent) => {
      event.preventDefault();
      logError(`a listener on the signal of ${describeRequest(this)} failed:`, event.error);
    };
    addEventListener("error", contain);
    try {
      controller.abort(reason);
    } finally {
      removeEventListener("error", contain);
    }
  }

  /** Whether `error` is a signal's reason, or a `node:` module's wrapping of it. */
  wasAbortedBy(error: unknown): boolean {
    return [this.original.#controller, this.original.#turnController].some((controller) =>
      controller?.signal.aborted &&
      [error, (error as Error | null)?.cause].includes(controller.signal.reason)
    );
  }

  /** Calls `cleanUp` once the response has been sent, has failed or has been dropped. */
  atEnd(cleanUp: () => void): void {
    if (this.#cleanUps === ENDED) cleanUp();
    else (this.#cleanUps ??= []).push(cleanUp);
  }

  end(): void {
    const cleanUps = this.#cleanUps;
    this.#cleanUps = ENDED;
    if (cleanUps !== null) { for (const cleanUp of cleanUps) cleanUp(); }
  }

  /** A copy with other headers. */
  copy(headers: ReadonlyHeaders): Incoming {
    const copy = new Incoming(this.method, this.target, this.version, headers);
    copy.link = this.link;
    copy.#body = this === this.original ? undefined : this.#body;
    copy.trailers = this.trailers;
    copy.original = this.original;
    return copy;
  }
}
