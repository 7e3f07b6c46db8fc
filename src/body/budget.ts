// The memory that all request bodies may hold at once, and the pace that a body must keep to hold it.
import { HttpError, unavailable } from "../http/http_error.ts";
import { joinBytes } from "../runtime/bytes.ts";

/** A body up to this size is not counted, so small requests go on while uploads are refused. */
export const FREE_SIZE: number = 16 * 1024;

export interface BodyLimits {
  readonly bufferLimit: number;
  readonly minBodyRate: number;
  readonly stallTimeout: number;
}

export class BodyBudget {
  used = 0;
  constructor(readonly limits: BodyLimits) {}

  /** The limit for a body that is held whole: one that could never fit is a 413, not a 503. */
  cap(bodyLimit: number): number {
    return Math.min(bodyLimit, Math.max(this.limits.bufferLimit, FREE_SIZE));
  }
}

/** One request's share of the budget. */
export class BodyClaim {
  readonly #budget: BodyBudget;
  #size = 0;
  /** When the pace was last checked, and the body's length then. */
  #checked: { readonly time: number; readonly length: number } | null = null;

  constructor(budget: BodyBudget) {
    this.#budget = budget;
  }

  /** Raises the share to `size` bytes, or throws a 503. */
  grow(size: number): void {
    const budget = this.#budget;
    if (size <= FREE_SIZE || size <= this.#size) return;
    if (budget.used + size - this.#size > budget.limits.bufferLimit) {
      throw unavailable("the server holds too many request bodies; try again shortly");
    }
    budget.used += size - this.#size;
    this.#size = size;
  }

  /** `length` bytes have come so far, and take `size`. Throws a 408 if they come too slowly. */
  receive(length: number, size: number): void {
    this.grow(size);
    if (this.#size === 0) return;
    const { minBodyRate, stallTimeout } = this.#budget.limits, time = performance.now();
    const checked = this.#checked ??= { time, length };
    // Period by period, or a quick start would buy hours.
    if (time - checked.time < stallTimeout) return;
    if ((length - checked.length) * 1000 < minBodyRate * (time - checked.time)) {
      const rate = `${minBodyRate} bytes a second (the option minBodyRate)`;
      throw new HttpError(408, `the request's body came at under ${rate}`);
    }
    this.#checked = { time, length };
  }

  release(): void {
    this.#budget.used -= this.#size;
    this.#size = 0;
  }
}

/** Gathers a body, and tells `count` its length as it grows. */
export async function collect(
  source: AsyncIterable<Uint8Array>,
  count: (length: number) => void,
): Promise<Uint8Array<ArrayBuffer>> {
  const pieces: Uint8Array[] = [];
  let length = 0;
  for await (const piece of source) {
    count(length += piece.length);
    pieces.push(piece);
  }
  return joinBytes(pieces);
}
