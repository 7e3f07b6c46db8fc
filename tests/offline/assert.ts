// The `@std/assert` names that our tests use, over `node:assert/strict`, for machines without JSR.
// Each is at least as strict as the real one. To use another name, add it here.
import strict from "node:assert/strict";

// deno-lint-ignore no-explicit-any
type ErrorClass<E extends Error> = abstract new (...args: any[]) => E;

export function assert(value: unknown, message?: string): asserts value {
  strict.ok(value, message ?? `Expected a truthy value, found ${Deno.inspect(value)}`);
}

export function assertEquals<T>(actual: T, expected: T, message?: string): void {
  if (message === undefined) return strict.deepEqual(actual, expected);
  try {
    strict.deepEqual(actual, expected);
  } catch (error) {
    strict.fail(`${message}: ${(error as Error).message}`);
  }
}

export function assertStrictEquals<T>(actual: unknown, expected: T, message?: string): void {
  assert(
    Object.is(actual, expected),
    message ?? `Expected ${Deno.inspect(actual)} to be ${Deno.inspect(expected)}`,
  );
}

export function assertMatch(actual: string, pattern: RegExp, message?: string): void {
  assert(
    typeof actual === "string" && pattern.test(actual),
    message ?? `Expected ${Deno.inspect(actual)} to match ${pattern}`,
  );
}

export function assertStringIncludes(actual: string, part: string, message?: string): void {
  assert(
    typeof actual === "string" && actual.includes(part),
    message ?? `Expected ${Deno.inspect(actual)} to include ${Deno.inspect(part)}`,
  );
}

export function assertInstanceOf<T>(
  actual: unknown,
  // deno-lint-ignore no-explicit-any
  type: abstract new (...args: any[]) => T,
  message?: string,
): asserts actual is T {
  assert(actual instanceof type, message ?? `Expected a ${type.name}: ${Deno.inspect(actual)}`);
}

function checked<E extends Error>(error: unknown, type?: ErrorClass<E>, part?: string): E {
  assertInstanceOf(error, Error);
  if (type !== undefined) assertInstanceOf(error, type);
  if (part !== undefined) assertStringIncludes(error.message, part);
  return error as E;
}

export function assertThrows<E extends Error>(
  run: () => unknown,
  type?: ErrorClass<E>,
  part?: string,
): E {
  try {
    run();
  } catch (error) {
    return checked(error, type, part);
  }
  strict.fail("Expected the function to throw");
}

/** As with the real one, a function that throws before it returns a promise fails the assertion. */
export async function assertRejects<E extends Error>(
  run: () => PromiseLike<unknown>,
  type?: ErrorClass<E>,
  part?: string,
): Promise<E> {
  return await run().then(
    () => strict.fail("Expected the promise to reject"),
    (error) => checked(error, type, part),
  );
}
