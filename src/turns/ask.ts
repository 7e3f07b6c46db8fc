// A turn as a promise, for `server.turn` and for concurrent routes.
import { HttpError } from "../message/http_error.ts";
import { isThenable } from "../message/thenable.ts";
import { quote } from "../options/check.ts";
import type { TurnQueue } from "./queue.ts";

export interface Asker {
  readonly name: string;
  readonly fromProgram: boolean;
  onTimeout?(): void;
}

/** Runs `work` in a turn. The promise settles once the turn is over and committed. */
export function askForTurn<Context, T>(
  queue: TurnQueue,
  context: Context,
  work: (context: Context) => T,
  asker: Asker,
): Promise<Awaited<T>> {
  return new Promise((resolve, reject) => {
    if (typeof work !== "function") {
      throw new TypeError(`Cannot take a turn with ${quote(work)}: pass a function, (ctx) => …`);
    }
    let finish: () => void;
    const returned = (value: unknown) => {
      finish = () => resolve(value as Awaited<T>);
      return !(value instanceof HttpError);
    };
    const threw = (error: unknown) => {
      finish = () => reject(error);
      return false;
    };
    queue.submit({
      name: asker.name,
      fromProgram: asker.fromProgram,
      run() {
        try {
          const result = work(context);
          if (isThenable(result)) return Promise.resolve(result).then(returned, threw);
          return returned(result);
        } catch (error) {
          return threw(error);
        }
      },
      finish: () => finish(),
      fail(error, timedOut) {
        if (timedOut) asker.onTimeout?.();
        reject(error);
      },
    });
  });
}
