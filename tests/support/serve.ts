// Servers for tests, and what they log.
import { Server } from "../../mod.ts";

/** A server on a free loopback port. Add routes, then `await using listener = server.listen()`. */
export function testServer(context = {}, options = {}) {
  return new Server("127.0.0.1:0", context, options);
}

/** Asks a server through `server.fetch`, with no socket. */
export function ask(server, method, path, init = {}) {
  return server.fetch(new Request(`http://localhost${path}`, { method, ...init }));
}

/** The status and text of a web response, or of the promise of one. */
export async function answerOf(response) {
  const { status } = response = await response;
  return [status, await response.text()];
}

/** Collects what `console[method]` is given, until disposed: `using log = captureLog()`. */
export function captureLog(method = "error") {
  const original = console[method];
  const lines = [];
  console[method] = (...values) => {
    const shown = values[0] === "%s" ? values.slice(1) : values;
    lines.push(shown.map((value) => value?.stack ?? String(value)).join(" "));
  };
  return {
    lines,
    get text() {
      return lines.join("\n");
    },
    [Symbol.dispose]: () => console[method] = original,
  };
}

/** Resolves once `condition` holds, for a state that no event announces. */
export async function until(condition, timeout = 20_000) {
  const deadline = performance.now() + timeout;
  while (!await condition()) {
    if (performance.now() > deadline) throw new Error(`Still false: ${condition}`);
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
}
