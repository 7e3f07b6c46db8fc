// Loaded before each released test file. It marks that file's exceptions as ignored, and fails the
// file if one of them names no test.
import { EXCEPTIONS } from "./exceptions.ts";

const exceptions = EXCEPTIONS.filter(({ file }) => Deno.mainModule.endsWith(`/${file}`));
const unmet = new Set(exceptions);

/** Wraps `Deno.test` or `t.step`, which take a name, options and a function in several forms. */
function leavingOut(register) {
  return (...args) => {
    const parts = args.map((arg) =>
      typeof arg === "string" ? { name: arg } : typeof arg === "function" ? { fn: arg } : arg
    );
    const { name, fn, ...options } = Object.assign({}, ...parts);
    const exception = exceptions.find(({ test }) => test === name);
    unmet.delete(exception);
    if (exception) return register({ name: `${name} (${exception.reason})`, ignore: true, fn });
    // Its steps cannot be met.
    if (options.ignore) unmet.clear();
    return register({ ...options, name, fn: (t) => fn({ ...t, step: leavingOut(t.step) }) });
  };
}

if (exceptions.length > 0) {
  Deno.test = Object.assign(leavingOut(Deno.test), Deno.test);
  addEventListener("unload", () => {
    for (const { test } of unmet) throw new Error(`Cannot leave out "${test}": no such test`);
  });
}
