// A server that passes descriptors, and Python as its client.
import { assertEquals } from "@std/assert";
import { Json, Response, Route, Server } from "@amoeba/amoeba";
import { findProgram, testUnless } from "../support/needs.ts";
import { runProgram } from "../support/program.ts";

export const textOf = (descriptor) => Deno.readTextFileSync(`/proc/self/fd/${descriptor}`);
export const texts = (req) => Response.ok(Json(req.descriptors.map(textOf)));

/** What each of the process's descriptors is open on. */
function openNow() {
  return [...Deno.readDirSync("/proc/self/fd")].flatMap(({ name }) => {
    try {
      return [Deno.readLinkSync(`/proc/self/fd/${name}`)];
    } catch {
      // That of the listing itself.
      return [];
    }
  });
}

/**
 * Registers a test, and checks that it leaves as many descriptors open as it found. It is given
 * `{ folder, path, serve, python }`. `serve(options)` makes a server, where `/texts` shows the files
 * of a request, and `/wait` does so after `/go`. `python(script)` gives what the script shows.
 */
export function descriptorTest(name, fn) {
  const missing = (Deno.build.os !== "linux" || !findProgram("python3")) &&
    "needs Linux and python3";
  testUnless(missing, name, async () => {
    const folder = Deno.makeTempDirSync(), path = `${folder}/api.sock`;
    const held = () => openNow().filter((target) => target.startsWith(`${folder}/file-`)).length;
    const gate = Promise.withResolvers();
    const serve = (options = {}) =>
      new Server(`unix:${path}`, {}, { descriptors: true, ...options })
        .route("PUT", "/texts", (_, req) => texts(req))
        .route(Route.concurrent("PUT", "/held", () => Response.ok(Json(held()))))
        .route(Route.concurrent("PUT", "/go", () => (gate.resolve(), Response.noContent())))
        .route("PUT", "/wait", (_, req) => gate.promise.then(() => texts(req)));
    const python = async (script) => {
      const indent = /^ *(?=\S)/m.exec(script)[0];
      const code = `from client import *\n${script.replaceAll(`\n${indent}`, "\n")}`;
      const args = ["-B", "-c", code, path, folder];
      const { stdout, stderr } = await runProgram("python3", args, { cwd: import.meta.dirname });
      assertEquals(stderr, "");
      return JSON.parse(stdout || "null");
    };
    try {
      // Deno opens descriptors of its own for its first child.
      await runProgram("true", []);
      const before = openNow();
      await fn({ folder, path, serve, python });
      assertEquals(openNow().length, before.length, openNow().join(" "));
    } finally {
      Deno.removeSync(folder, { recursive: true });
    }
  });
}
