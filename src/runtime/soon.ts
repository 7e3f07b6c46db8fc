// A value or the promise of one. Work stays synchronous for as long as users' code is.

export type Soon<T> = T | Promise<T>;

/** Whether a handler's result is to be awaited. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === "function";
}

/** Calls `next` with the value: at once if it is there, else once it has come. */
export function then<T, U>(value: T | PromiseLike<T>, next: (value: T) => Soon<U>): Soon<U> {
  return isThenable(value) ? Promise.resolve(value as Promise<T>).then(next) : next(value);
}
