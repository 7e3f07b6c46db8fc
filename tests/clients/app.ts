// The server that every client in this folder talks to.
import { createHash } from "node:crypto";
import { Json, Response, Route, Server } from "../../mod.ts";

export const digestOf = (data) => createHash("sha256").update(data).digest("hex");

/** `length` bytes in which a lost, repeated or swapped piece shows. */
export function sampleBytes(length) {
  const words = Uint32Array.from({ length: Math.ceil(length / 4) }, (_, i) => i * 2654435761);
  return new Uint8Array(words.buffer, 0, length);
}

async function* words() {
  for (const word of ["one ", "two ", "three"]) yield new TextEncoder().encode(word);
}

async function digestUpload(_turn, req) {
  const hash = createHash("sha256");
  for await (const piece of req.stream) hash.update(piece);
  return Response.ok(hash.digest("hex"));
}

/** `seen` gets the client's port and the version of each request that takes a turn. */
export function app({ seen = [], address = "127.0.0.1:0", ...options } = {}) {
  return new Server(address, {}, options)
    .middleware("*", (_ctx, { remoteAddr, version }) => {
      seen.push({ port: remoteAddr?.port, version });
    })
    .route("GET", "/", () => Response.ok("hello"))
    .route("GET", "/stream", () => Response.ok(words()))
    .route("GET", "/empty", () => Response.noContent())
    .route("GET", "/bytes/:length", (_ctx, req) => Response.ok(sampleBytes(+req.params.length)))
    .route("POST", "/echo", (_ctx, req) => Response.ok(req.body ?? ""))
    .route("POST", "/json", (_ctx, req) => Response.ok(Json(req.json())))
    .route("PUT", "/digest", (_ctx, req) => Response.ok(digestOf(req.body)))
    .route(Route.concurrent("PUT", "/upload", { stream: true }, digestUpload));
}

/** How many connections the requests in `seen` came on. */
export const connectionsOf = (seen) => new Set(seen.map(({ port }) => port)).size;

/** A file with `data`, until it is disposed of. */
export async function tempFile(data) {
  const path = await Deno.makeTempFile();
  await Deno.writeFile(path, typeof data === "string" ? new TextEncoder().encode(data) : data);
  return { path, [Symbol.dispose]: () => Deno.removeSync(path) };
}
