// A PostgreSQL store with a listener that takes notes, in place of the engine.
import { openPool, testWithPostgres } from "../support/postgres.ts";
import { captureLog } from "../support/serve.ts";
import { onPostgres } from "./each_store.ts";
import { startRelay } from "./relay.ts";

/** Opens a store at `place`, and gives it `heard`: what it has told its listener. */
export function replicaAt(place, options) {
  const store = place.open(options);
  const heard = store.heard = { wanted: [], lost: 0, events: [], gaps: 0 };
  store.attach({
    wanted: ({ key }) => heard.wanted.push(key),
    lost: () => heard.lost++,
    events: ({ key }, events) => heard.events.push(...events.map((event) => [key, event])),
    gap: () => heard.gaps++,
  });
  return store;
}

/** A replica whose network can fail. Dispose of it before `place`. */
export async function replicaBehindRelay(place, options) {
  const relay = await startRelay(place.url), pool = openPool(relay.url);
  const store = replicaAt(place, { ...options, pool });
  const dispose = async () => {
    await relay[Symbol.asyncDispose]();
    await place.close(store);
    await pool[Symbol.asyncDispose]();
  };
  return { store, relay, [Symbol.asyncDispose]: dispose };
}

/** Registers a test whose steps are `cases`. Each gets a new schema, the log and the cluster. */
export function testOnPostgres(name, cases, programs) {
  testWithPostgres(name, async (cluster, t) => {
    for (const [name, fn] of Object.entries(cases)) {
      await t.step(name, async () => {
        using log = captureLog();
        await using place = await onPostgres(cluster);
        await fn(place, { log, cluster });
      });
    }
  }, programs);
}
