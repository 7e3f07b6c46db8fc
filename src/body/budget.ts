// The memory that all request bodies may hold at once.
import { unavailable } from "../http/http_error.ts";
import { joinBytes } from "../runtime/bytes.ts";

/** A body up to this size is not counted, so small requests go on while uploads are refused. */
const FREE_SIZE = 16 * 1024;

export class BodyBudget {
  used = 0;
  constructor(readonly limit: number) {}

  /** The limit for a body that is held whole: one that could never fit is a 413, not a 503. */
  cap(bodyLimit: number): number {
    return Math.min(bodyLimit, Math.max(this.limit, FREE_SIZE));
  }
}

/** One request's share of the budget. */
export class BodyClaim {
  #size = 0;
  constructor(readonly budget: BodyBudget) {}

  /** Raises the share to `size` bytes, or throws a 503. */
  grow(size: number): void {
    if (size <= FREE_SIZE || size <= this.#size) return;
    if (this.budget.used + size - this.#size > this.budget.limit) {
      throw unavailable("the server holds too many request bodies; try again shortly");
    }
    this.budget.used += size - this.#size;
    this.#size = size;
  }

  release(): void {
    this.budget.used -= this.#size;
    this.#size = 0;
  }
}

/** Gathers a body, counting its pieces as they come. */
export async function collect(
  source: AsyncIterable<Uint8Array>,
  claim: BodyClaim,
): Promise<Uint8Array<ArrayBuffer>> {
  const pieces: Uint8Array[] = [];
  let length = 0;
  for await (const piece of source) {
    claim.grow(length += piece.length);
    pieces.push(piece);
  }
  return joinBytes(pieces);
}
