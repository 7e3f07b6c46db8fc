// The server under test: server.ts OPTIONS_AS_JSON
import { Response, Server } from "../../mod.ts";
import { report } from "./report.ts";

/** Shared: a copy for each client would swing memory by 8 MiB as each came and went, and hide a leak. */
const LARGE = Response.ok(new Uint8Array(8 * 1024 * 1024));
const PIECE_SIZE = 64 * 1024;

async function* pieces(length: number) {
  for (; length > 0; length -= PIECE_SIZE) yield new Uint8Array(PIECE_SIZE).fill(97);
}

/** A file of zeros, which takes no room on disk. */
function sparseFile(length: number): string {
  const path = Deno.makeTempFileSync();
  Deno.truncateSync(path, length);
  addEventListener("unload", () => Deno.removeSync(path));
  return path;
}

await new Server("127.0.0.1:0", null, JSON.parse(Deno.args[0]))
  .route("GET", "/say/:word", (_, req) => Response.ok(req.params.word))
  .route("POST", "/length", (_, req) => Response.ok(`${req.body?.length}`))
  .route("GET", "/large", () => LARGE)
  .route("GET", "/download/:length", (_, req) => Response.ok(pieces(Number(req.params.length))))
  .route("GET", "/file/:length", (_, req) => Response.file(sparseFile(Number(req.params.length))))
  .route("POST", "/upload", { stream: true, bodyLimit: Infinity }, async (_, req) => {
    let length = 0;
    for await (const piece of req.stream) length += piece.length;
    return Response.ok(`${length}`);
  })
  .mount("/self", report())
  .run();
