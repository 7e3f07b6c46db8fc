// Brings a cell into memory: from the store, through the steps of `migrate` that it has not had.
import { unavailable } from "../http/http_error.ts";
import { logError } from "../runtime/log.ts";
import type { StoredState } from "../stores/store.ts";
import { Copy } from "./copy.ts";
import { decode } from "./decode.ts";
import { Delta } from "./delta.ts";
import { encode } from "./encode.ts";
import type { Kind } from "./kind.ts";
import { describeCell } from "./names.ts";

/** In a rolling deploy, every request to an old replica may meet a later state. */
const REPEAT_MS = 10_000;
const quietUntil = new WeakMap<Kind, number>();

/** Rejects with what the cell's waiting turns are to fail with. The store is then left as it is. */
export async function loadCopy(kind: Kind, key: string, onSettled: () => void): Promise<Copy> {
  const { store, engine: { committer } } = kind;
  let loaded;
  try {
    loaded = await store.load({ kind: kind.name, key });
  } catch (error) {
    throw committer.outage(error);
  }
  const copy = new Copy({ kind: kind.name, key, epoch: loaded.epoch }, onSettled);
  if (loaded.state === null) return copy;
  try {
    copy.text = upToDate(kind, copy, loaded.state);
  } catch (error) {
    await store.release([copy]);
    throw error;
  }
  copy.stored = true;
  if (loaded.state.version < kind.version) {
    // A step may give another result each time, and no answer may show one that is not kept.
    const delta = new Delta();
    delta.state = { text: copy.text, version: kind.version };
    committer.write(copy, delta);
  }
  return copy;
}

function upToDate(kind: Kind, copy: Copy, { text, version }: StoredState): string {
  if (version > kind.version) {
    logLater(kind, copy, version);
    throw unavailable("the state was stored by a later version of the service");
  }
  let doing = "read";
  try {
    if (!Number.isInteger(version) || version < 0) throw new Error(`its version is ${version}`);
    let state = decode(text);
    if (version === kind.version) return text;
    doing = "migrate";
    for (let step = version; step < kind.version; step++) {
      state = kind.migrate[step](state);
      if (state === undefined) throw new TypeError(`migrate[${step}] has returned nothing`);
    }
    const migrated = encode(state, kind.stateLimit, "state");
    if (migrated !== null) return migrated;
    throw new RangeError(`it is over the stateLimit of ${kind.stateLimit} bytes`);
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message : "a step threw";
    throw new Error(`Cannot ${doing} the state of ${describeCell(copy)}: ${reason}`, { cause });
  }
}

function logLater(kind: Kind, copy: Copy, version: number): void {
  const now = performance.now();
  if (now < (quietUntil.get(kind) ?? 0)) return;
  quietUntil.set(kind, now + REPEAT_MS);
  logError(
    `${describeCell(copy)} has had ${version} steps of migrate, and this program has ` +
      `${kind.version}, so it and others like it get 503`,
  );
}
