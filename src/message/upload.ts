// A streamed request body, which no turn may wait for: the client would hold the turn.
import { enableScopes } from "../runtime/scope.ts";
import { currentTurn } from "../turns/turn.ts";

export function checkOutsideTurns(): void {
  if (currentTurn()?.state !== "running") return;
  throw new TypeError(
    "Cannot read an upload in middleware or in turn(…): the client would hold the turn; " +
      "read it in the handler, and take a turn afterwards",
  );
}

/** It resolves once the stream has started: only from then on does it pull in its reader's scope. */
export function uploadStream(
  pieces: AsyncIterable<Uint8Array>,
): Promise<ReadableStream<Uint8Array>> {
  enableScopes();
  const iterator = pieces[Symbol.asyncIterator]();
  let state: "idle" | "reading" | "cancelled" = "idle";
  async function read(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    state = "reading";
    const { done, value } = await iterator.next();
    if (state !== "reading") return;
    state = "idle";
    if (done) controller.close();
    else controller.enqueue(value);
  }
  const stream = new ReadableStream<Uint8Array>({
    // It gives no promise: a read that is made during one would pull later, outside its own scope.
    pull(controller) {
      checkOutsideTurns();
      if (state === "idle") read(controller).catch((error) => controller.error(error));
    },
    async cancel() {
      state = "cancelled";
      await iterator.return?.();
    },
  }, { highWaterMark: 0 });
  return Promise.resolve(stream);
}
