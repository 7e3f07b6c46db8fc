import { Response } from "../../mod.ts";
import { ask, testServer } from "../support/serve.ts";

/** A server with these steps, which answers "ok" to GET, POST and PUT on "/". */
export function serverWith(steps, context = {}, options = {}) {
  const server = testServer(context, options);
  for (const step of [steps].flat()) server.middleware(step);
  for (const method of ["GET", "POST", "PUT"]) server.route(method, "/", () => Response.ok("ok"));
  return server;
}

/** The `{ status, headers, text }` that a server answers with. */
export async function answer(server, method, headers = {}, path = "/") {
  return await settle(ask(server, method, path, { headers }));
}

/** The same for a GET from an address. */
export async function answerFrom(server, hostname, headers = {}, path = "/") {
  const request = new Request(`http://localhost${path}`, { headers });
  const remoteAddr = hostname === null ? undefined : { transport: "tcp", hostname, port: 4000 };
  return await settle(server.fetch(request, { remoteAddr }));
}

async function settle(pending) {
  const response = await pending;
  return { status: response.status, headers: response.headers, text: await response.text() };
}
