// A basic server stays small: what it does not use is in another entry point, or loads on first use.
import { assert, assertEquals } from "@std/assert";
import { ROOT } from "../support/program.ts";
import { succeed } from "./packing.ts";

const { modules } = JSON.parse(
  await succeed(Deno.execPath(), ["info", "--quiet", "--json", "--no-config", "mod.ts"], {
    cwd: ROOT,
  }),
);
const nameOf = (specifier) => specifier.replace(`file://${ROOT}`, "");
const dependencies = new Map(modules.map((it) => [nameOf(it.specifier), it.dependencies ?? []]));

/** What importing mod.ts evaluates; with `lazyToo`, what it may ever. */
function reached({ lazyToo }) {
  const found = new Set(["mod.ts"]);
  for (const name of found) {
    for (const { code, isDynamic } of dependencies.get(name) ?? []) {
      if (code && (lazyToo || !isDynamic)) found.add(nameOf(code.specifier));
    }
  }
  return [...found].sort();
}

Deno.test("mod.ts never loads another entry point's code", () => {
  const all = reached({ lazyToo: true });
  assert(all.includes("src/sockets/wire.ts"));
  assertEquals(
    all.filter((name) => /^src\/(cells|stores|sql|middleware|openapi)\//.test(name)),
    [],
  );
});

Deno.test("sockets, descriptors and Node's modules load on first use", () => {
  const eager = reached({ lazyToo: false });
  assert(eager.includes("src/net/connection.ts"));
  assertEquals(eager.filter((name) => /^src\/(sockets|websocket|descriptors)\/|:/.test(name)), [
    // `listen()` binds synchronously.
    "src/descriptors/libc.ts",
    "src/descriptors/listener.ts",
  ]);
});
