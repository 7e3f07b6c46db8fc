// One value that follows code across `await` and timers: the turn that the code belongs to. Entering
// it costs 250 ns, so it is off until something needs it.
import type { AsyncLocalStorage } from "node:async_hooks";

let storage: AsyncLocalStorage<object | null> | null = null;

/** From now on, code can learn which scope it belongs to. */
export function enableScopes(): void {
  storage ??= new (process.getBuiltinModule("node:async_hooks").AsyncLocalStorage)();
}

export function scopesEnabled(): boolean {
  return storage !== null;
}

export function currentScope(): object | null {
  return storage?.getStore() ?? null;
}

/**
 * Calls `work(argument)` in a scope, or with null in none. What serves many requests, such as a
 * shared timer, runs in none: it would pass on the scope of whoever happened to start it.
 */
export function inScope<A, T>(scope: object | null, work: (argument: A) => T, argument: A): T {
  return storage === null || scope === currentScope()
    ? work(argument)
    : storage.run(scope, work, argument);
}
