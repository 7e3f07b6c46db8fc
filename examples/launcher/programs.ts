// Finding, starting and stopping the programs that the example is made of.

/** The path of the first `name` in `folders` or on PATH, or null. */
export function findProgram(name: string, folders: string[] = []): string | null {
  for (const folder of [...folders, ...(Deno.env.get("PATH") ?? "").split(":")]) {
    try {
      if (Deno.statSync(`${folder}/${name}`).isFile) return `${folder}/${name}`;
    } catch {
      continue;
    }
  }
  return null;
}

/** Returns `port` if it can be listened on. For port 0 it returns a free one. */
export function freePort(hostname = "127.0.0.1", port = 0): number {
  using listener = Deno.listen({ hostname, port });
  return listener.addr.port;
}

/** A running program. Disposing of it stops it. */
export class Program {
  readonly name: string;
  readonly exited: Promise<void>;
  /** Receives what the program prints, once it is ready. */
  onOutput: (text: string) => void = () => {};
  readonly #child: Deno.ChildProcess;
  #running = true;
  #startupOutput: string | null = "";

  constructor(name: string, path: string, options: Deno.CommandOptions) {
    this.name = name;
    const pipes = { stdin: "null", stdout: "piped", stderr: "piped" } as const;
    const child = this.#child = new Deno.Command(path, { ...options, ...pipes }).spawn();
    const ends = [child.status, this.#read(child.stdout), this.#read(child.stderr)];
    this.exited = Promise.all(ends).then(() => void (this.#running = false));
  }

  get pid(): number {
    return this.#child.pid;
  }

  async #read(stream: Deno.ChildProcess["stdout"]): Promise<void> {
    for await (const text of stream.pipeThrough(new TextDecoderStream())) {
      if (this.#startupOutput === null) this.onOutput(text);
      else this.#startupOutput += text;
    }
  }

  /** Waits until the program has printed what `pattern` matches, and gives the match. */
  async ready(pattern: RegExp): Promise<RegExpExecArray> {
    let match;
    while ((match = pattern.exec(this.#startupOutput!)) === null) {
      if (!this.#running) throw new Error(`Cannot start ${this.name}:\n${this.#startupOutput}`);
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
    this.#startupOutput = null;
    return match;
  }

  async stop(signal: Deno.Signal = "SIGTERM"): Promise<void> {
    try {
      if (this.#running) this.#child.kill(signal);
    } catch (error) {
      // Ctrl-C reaches every program of the terminal, so this one may have just ended.
      if (!(error instanceof TypeError || error instanceof Deno.errors.NotFound)) throw error;
    }
    await this.exited;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }
}
