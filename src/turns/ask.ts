// A turn as a promise, for `server.turn` and for concurrent routes.
import { HttpError, keepsWrites } from "../http/http_error.ts";
import { quote } from "../runtime/check.ts";
import { logError } from "../runtime/log.ts";
import { isThenable } from "../runtime/soon.ts";
import type { Turn, TurnSource } from "./turn.ts";

export interface Asker {
  readonly name: string;
  /** The turn has begun, or never will. */
  onWaited?(): void;
  /** The job never ran, or its outcome does not count. `overdue` has timed out, and still runs. */
  onFail?(overdue: Turn | null): void;
}

/**
 * A promise whose rejection is logged if nobody is waiting for it. With a plain one, a timer that
 * calls `server.turn` would end the process the first time that the queue was too long.
 */
class TurnPromise<T> extends Promise<T> {
  #watched = false;

  static override get [Symbol.species]() {
    return Promise;
  }

  // `await` comes here too, since this is not a plain promise.
  override then<A = T, B = never>(
    onValue?: ((value: T) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.#watched = true;
    return super.then(onValue, onError);
  }

  logIfUnwatched(name: string): void {
    super.then(undefined, async (error) => {
      // An `await` on a promise that is rejected already calls `then` one microtask later.
      await undefined;
      if (!this.#watched) logError(`${name} failed in a turn that nothing awaits:`, error);
    });
  }
}

/** Runs `work` in a turn. The promise settles once the turn is over and committed. */
export function askForTurn<Context, T>(
  lane: TurnSource,
  work: (context: Context) => T,
  asker: Asker,
): Promise<Awaited<T>> {
  let resolve: (value: Awaited<T>) => void, reject: (error: unknown) => void;
  const promise = new TurnPromise<Awaited<T>>((...settle) => [resolve, reject] = settle);
  const fail = (error: unknown) => {
    promise.logIfUnwatched(asker.name);
    reject(error);
  };
  if (typeof work !== "function") {
    fail(new TypeError(`Cannot take a turn with ${quote(work)}: pass a function, (ctx) => …`));
    return promise;
  }
  let finish: () => void, begun: Turn | null = null;
  const returned = (value: unknown) => {
    finish = () => resolve(value as Awaited<T>);
    return !(value instanceof HttpError) || keepsWrites(value);
  };
  const threw = (error: unknown) => {
    finish = () => fail(error);
    return keepsWrites(error);
  };
  lane.submit({
    name: asker.name,
    label: asker.name,
    resolver: resolve!,
    run(context, turn) {
      begun = turn;
      asker.onWaited?.();
      try {
        const result = work(context as Context);
        if (isThenable(result)) return Promise.resolve(result).then(returned).catch(threw);
        return returned(result);
      } catch (error) {
        return threw(error);
      }
    },
    finish: () => finish(),
    fail(error, timedOut) {
      if (begun === null) asker.onWaited?.();
      asker.onFail?.(timedOut ? begun : null);
      fail(error);
    },
  });
  return promise;
}
