// A program whose compression thread dies in several ways. It prints how each request fared.
import { Worker } from "node:worker_threads";
import { Response, Server } from "../../mod.ts";
import { compression } from "../../src/middleware/mod.ts";

const TEXT = "x".repeat(5000);
const { postMessage } = Worker.prototype;
const deaths = {
  throws: (worker) => postMessage.call(worker, null),
  exits: (worker) => worker.terminate(),
};
let death = null;

Worker.prototype.postMessage = function (...order) {
  if (death === null) return postMessage.apply(this, order);
  death(this);
  death = null;
};

await using listener = new Server("127.0.0.1:0", {})
  .middleware(compression())
  .route("GET", "/whole", () => Response.ok(TEXT))
  .route("GET", "/stream", () => Response.ok().body(ReadableStream.from([TEXT]), "text/plain"))
  .listen();

async function outcomeOf(path) {
  try {
    const response = await fetch(listener.url + path);
    const intact = await response.text() === TEXT;
    return intact ? response.headers.get("content-encoding") ?? "plain" : "wrong";
  } catch {
    return "cut";
  }
}

for (const [name, die] of Object.entries(deaths)) {
  for (const path of ["/whole", "/stream"]) {
    death = die;
    console.log(name, path, await outcomeOf(path), await outcomeOf(path));
  }
}
