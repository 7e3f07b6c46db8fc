// Clients of service.ts, which write down all that they ask and are told.
import { until } from "../../support/serve.ts";

export const KEYS = Array.from({ length: 12 }, (_, n) => `k${n}`);
const KINDS = ["add", "add", "add", "read", "read", "transfer", "transfer", "schedule", "throw"];
const CLIENTS_EACH = 8;
const PATIENCE_MS = 3000;

/** Gives a function that picks from an array, in an order that `seed` fixes. */
export function picker(seed) {
  let state = Math.imul(seed, 0x9e3779b1);
  return (choices) => {
    state = Math.imul(state, 1664525) + 1013904223 >>> 0;
    return choices[Math.floor(state / 2 ** 32 * choices.length)];
  };
}

const pause = () => new Promise((resolve) => setTimeout(resolve, 20));

export class Clients {
  /** `{ id, kind, keys, began, ended, outcome, seen }`. Times are a count of what has happened. */
  ops = [];
  /** What each event stream heard. */
  streams = [];
  /** Answers that no fault explains. */
  surprises = [];
  #replicas;
  #acknowledged;
  #time = 0;
  #stop = new AbortController();
  #running;

  /** A replica's `url` may change. */
  constructor(replicas, seed) {
    this.#replicas = replicas;
    this.#acknowledged = replicas.map(() => 0);
    this.#running = replicas.flatMap((_, home) => [
      ...Array.from(
        { length: CLIENTS_EACH },
        (_, n) => this.#work(home, picker(seed * 100 + home * 10 + n)),
      ),
      ...KEYS.slice(0, 3).map((key) => this.#listen(home, key)),
    ]);
  }

  /** Resolves once each replica but `except` has acknowledged `count` more requests. */
  progress(count, except = null) {
    const goals = this.#acknowledged.map((done, n) => n === except ? 0 : done + count);
    return until(() => {
      if (this.surprises.length > 0) throw new Error(this.surprises[0]);
      return this.#acknowledged.every((done, n) => done >= goals[n]);
    }, 60_000);
  }

  async [Symbol.asyncDispose]() {
    this.#stop.abort();
    await Promise.all(this.#running);
  }

  async #work(home, pick) {
    const count = this.#replicas.length, own = KEYS.filter((_, n) => n % count === home);
    while (!this.#stop.signal.aborted) {
      // Mostly its replica's own keys, so that a fault finds the replica with cells.
      const kind = pick(KINDS), keys = [pick(pick([own, own, own, KEYS]))];
      if (kind === "transfer") keys.push(pick(KEYS.filter((key) => key !== keys[0])));
      const op = { id: `op${this.ops.length}`, kind, keys, began: this.#time++ };
      this.ops.push(op);
      const more = { transfer: `/${keys[1]}`, schedule: `/${pick([0, 20, 300])}` }[kind] ?? "";
      const path = `/accounts/${keys[0]}/${kind}/${op.id}${more}`;
      op.outcome = await this.#send(home, path, op);
      // An idempotent request is repeated on another replica: if it failed, and sometimes anyway.
      if (kind === "add" && (op.outcome !== "kept" || pick([true, false, false, false]))) {
        const again = await this.#send((home + 1) % count, path, op);
        if (again === "kept" || op.outcome === "undone") op.outcome = again;
      }
      if (op.outcome !== "kept" && kind !== "throw") await pause();
    }
  }

  /** Gives "kept", "undone" or "unknown". */
  async #send(replica, path, op) {
    const late = new AbortController(), timer = setTimeout(() => late.abort(), PATIENCE_MS);
    try {
      const init = { method: "POST", headers: { "idempotency-key": op.id }, signal: late.signal };
      const response = await fetch(this.#replicas[replica].url + path, init);
      const { status } = response, text = await response.text();
      if (status === 409) return "undone";
      if (status === 503) return text.includes("did not confirm") ? "unknown" : "undone";
      if (status !== 200) this.surprises.push(`${path} got ${status} ${text}`);
      else {
        (op.seen ??= []).push(...JSON.parse(text));
        op.ended ??= this.#time++;
        this.#acknowledged[replica]++;
        return "kept";
      }
    } catch {
      // The replica has died, or is frozen.
    } finally {
      clearTimeout(timer);
    }
    return "unknown";
  }

  async #listen(home, key) {
    const { signal } = this.#stop;
    while (!signal.aborted) {
      const heard = [];
      this.streams.push(heard);
      try {
        const { body } = await fetch(`${this.#replicas[home].url}/accounts/${key}/live`, {
          signal,
        });
        let rest = "";
        // The signal of a fetch does not always end the reading of its body.
        for await (const text of body.pipeThrough(new TextDecoderStream(), { signal })) {
          const lines = (rest + text).split("\n");
          rest = lines.pop();
          for (const line of lines) {
            if (line.startsWith("data:")) heard.push(JSON.parse(line.slice(5)));
          }
        }
      } catch {
        // As a browser would, it connects again.
      }
      await pause();
    }
  }
}
