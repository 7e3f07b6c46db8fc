// Deno's node:zlib and CompressionStream both work on the calling thread, even in their asynchronous
// forms: 5 MB of JSON stops the server for 100 ms. So one worker thread does all compression.
import type { MessagePort, Worker } from "node:worker_threads";
import type * as Zlib from "node:zlib";

export type Coding = "br" | "gzip";

/** The next piece of a body. Without bytes, it says that the body is given up. */
interface Order {
  id: number;
  coding: Coding;
  /** Not a typed array, which node:worker_threads walks byte by byte: that costs more than zlib. */
  bytes: ArrayBuffer | null;
  last: boolean;
}

interface Result {
  id: number;
  bytes: ArrayBuffer;
}

/**
 * The worker's whole program, which can use nothing from outside itself. It is handed over as text,
 * because loading a worker from a file takes a permission.
 */
function work(port: MessagePort, zlib: typeof Zlib): void {
  const { BROTLI_OPERATION_FLUSH, BROTLI_PARAM_LGWIN, BROTLI_PARAM_QUALITY, Z_SYNC_FLUSH } =
    zlib.constants;
  // Quality 4 is as quick as gzip, and the default of 11 is 80 times slower. A window of 256 KiB
  // instead of 4 MiB keeps an open stream small.
  const params = { [BROTLI_PARAM_QUALITY]: 4, [BROTLI_PARAM_LGWIN]: 18 };
  const bodies = new Map<number, { stream: Zlib.Gzip; output: Uint8Array[] }>();

  function reply(id: number, output: Uint8Array[]): void {
    const bytes = new Uint8Array(output.reduce((length, part) => length + part.length, 0));
    output.reduce((offset, part) => (bytes.set(part, offset), offset + part.length), 0);
    port.postMessage({ id, bytes: bytes.buffer }, [bytes.buffer]);
  }

  function open(id: number, coding: Coding) {
    const output: Uint8Array[] = [];
    const stream = coding === "br"
      ? zlib.createBrotliCompress({ params, flush: BROTLI_OPERATION_FLUSH })
      : zlib.createGzip({ flush: Z_SYNC_FLUSH });
    stream.on("data", (part) => output.push(part)).on("end", () => reply(id, output));
    bodies.set(id, { stream, output });
    return { stream, output };
  }

  port.on("message", ({ id, coding, bytes, last }: Order) => {
    const known = bodies.get(id);
    if (last) bodies.delete(id);
    if (bytes === null) return void known?.stream.destroy();
    const input = new Uint8Array(bytes);
    if (last && known === undefined) {
      const whole = coding === "br"
        ? zlib.brotliCompressSync(input, { params })
        : zlib.gzipSync(input);
      return reply(id, [whole]);
    }
    const { stream, output } = known ?? open(id, coding);
    if (last) return void stream.end(input);
    stream.write(input, () => {
      while (stream.read() !== null);
      reply(id, output.splice(0));
    });
  });
}

class Thread {
  readonly #worker: Worker;
  readonly #waiting = new Map<number, PromiseWithResolvers<Uint8Array>>();
  #failure: Error | null = null;

  constructor(worker: Worker, onFailure: () => void) {
    this.#worker = worker;
    worker.on("message", ({ id, bytes }: Result) => this.#settle(id, new Uint8Array(bytes)));
    const fail = (cause: unknown) => {
      if (this.#failure !== null) return;
      this.#failure = new Error("Cannot compress: the worker thread failed", { cause });
      for (const { reject } of this.#waiting.values()) reject(this.#failure);
      this.#waiting.clear();
      onFailure();
      worker.terminate();
    };
    worker.on("error", fail).on("exit", (code) => fail(`it exited with code ${code}`));
    worker.unref();
  }

  /** The thread keeps the process alive only while someone waits for it. */
  #settle(id: number, bytes: Uint8Array): void {
    this.#waiting.get(id)?.resolve(bytes);
    if (this.#waiting.delete(id) && this.#waiting.size === 0) this.#worker.unref();
  }

  ask(order: Order & { bytes: ArrayBuffer }): Promise<Uint8Array> {
    if (this.#failure !== null) return Promise.reject(this.#failure);
    const result = Promise.withResolvers<Uint8Array>();
    if (this.#waiting.size === 0) this.#worker.ref();
    this.#waiting.set(order.id, result);
    this.#worker.postMessage(order, [order.bytes]);
    return result.promise;
  }

  abandon(id: number): void {
    if (this.#failure === null) this.#worker.postMessage({ id, bytes: null, last: true });
    this.#settle(id, new Uint8Array());
  }
}

let shared: Promise<Thread> | null = null;
let lastId = 0;

async function start(): Promise<Thread> {
  const { Worker } = await import("node:worker_threads");
  const program = `(${work})(require("node:worker_threads").parentPort, require("node:zlib"))`;
  return new Thread(new Worker(program, { eval: true }), () => shared = null);
}

/** Compresses one body, a piece at a time. The thread starts with the first piece of any body. */
export class Compressor {
  readonly #id = ++lastId;
  readonly #coding: Coding;
  #thread: Promise<Thread> | null = null;

  constructor(coding: Coding) {
    this.#coding = coding;
  }

  /** Takes over `bytes`, and gives output from which all input so far can be read. */
  async write(bytes: ArrayBuffer, last: boolean): Promise<Uint8Array> {
    const thread = await (this.#thread ??= shared ??= start());
    return thread.ask({ id: this.#id, coding: this.#coding, bytes, last });
  }

  /** Frees the state of a body that will not get its last piece. */
  abandon(): void {
    this.#thread?.then((thread) => thread.abandon(this.#id), () => {});
  }
}
