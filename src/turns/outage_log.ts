// While a database is away, every batch fails, up to thousands a second. The log gets each cause
// once in full, then a count now and then, and a line when batches are committed again.
import { logError } from "../runtime/log.ts";

const REPEAT_MS = 10_000;
/** After this long with no failure, the next one starts another outage. */
const FORGET_MS = 60_000;
/** Messages may differ in a port or an id, and must not each count as news. */
const MAX_CAUSES = 5;

function summarize(error: unknown): string {
  if (!(error instanceof Error)) return typeof error === "string" ? error : "an unknown cause";
  // A host with several addresses fails with an AggregateError, whose own message is empty.
  return error.message || String((error as { code?: unknown }).code ?? error.name);
}

export class OutageLog {
  /** How many commits have succeeded. */
  commits = 0;
  readonly #causes = new Set<string>();
  /** The failed transactions that no line has told of. */
  #untold = 0;
  #cause = "";
  #failedAt = -Infinity;
  #quietUntil = -Infinity;
  #saidDown = false;

  failed(error: unknown): void {
    const now = performance.now();
    if (now - this.#failedAt >= FORGET_MS) this.#causes.clear();
    this.#failedAt = now;
    this.#cause = summarize(error);
    if (this.#isNews(this.#cause)) {
      logError("a transaction failed, and its requests get 503:", error);
    } else {
      this.#untold++;
      if (now < this.#quietUntil) return;
      logError(`transactions are failing${this.#takeCount()}`);
    }
    this.#quietUntil = now + REPEAT_MS;
    this.#saidDown = true;
  }

  rollbackFailed(error: unknown): void {
    if (this.#isNews(`rollback: ${summarize(error)}`)) logError("a rollback failed:", error);
  }

  committed(): void {
    this.commits++;
    // On a full disk, batches that only read succeed between those that fail.
    if (!this.#saidDown && (this.#untold === 0 || performance.now() < this.#quietUntil)) return;
    this.#saidDown = false;
    this.#quietUntil = performance.now() + REPEAT_MS;
    logError(`a transaction was committed again${this.#takeCount()}`);
  }

  #isNews(cause: string): boolean {
    if (this.#causes.has(cause) || this.#causes.size >= MAX_CAUSES) return false;
    this.#causes.add(cause);
    return true;
  }

  #takeCount(): string {
    const count = this.#untold;
    this.#untold = 0;
    if (count === 0) return "";
    return `; ${count} more failed, the last with ${JSON.stringify(this.#cause.slice(0, 200))}`;
  }
}
