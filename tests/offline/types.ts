// The `@std/testing/types` names that our tests use, for machines without JSR.

/** True when the compiler takes the two types to be identical, which tells `any` from the rest. */
export type IsExact<A, B> = (<T>() => T extends A ? 1 : 2) extends (<T>() => T extends B ? 1 : 2)
  ? true
  : false;

/** Compiles only when the argument is the value of the type. */
export function assertType<T extends boolean>(_expected: T): void {}
