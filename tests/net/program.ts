// A server for the tests that need a process of its own: program.ts ADDRESS OPTIONS_AS_JSON
import { EventChannel, Response, Route, Server } from "../../mod.ts";

const channel = new EventChannel();

function stick() {
  console.log("stuck");
  return new Promise(() => setInterval(() => {}, 1000));
}

/** Sends this process SIGINT, and again the moment that it arrives. */
function interruptTwice() {
  let count = 0;
  Deno.addSignalListener("SIGINT", () => {
    if (++count === 1) process.kill(process.pid, "SIGINT");
    if (count === 2) console.log("repeated");
  });
  process.kill(process.pid, "SIGINT");
  return Response.noContent();
}

await new Server(Deno.args[0], null, JSON.parse(Deno.args[1]))
  .route("GET", "/say/:word", (_, req) => Response.ok(req.params.word))
  .route("POST", "/length", (_, req) => Response.ok(`${req.body.length}`))
  .route("POST", "/interrupt", interruptTwice)
  .route("GET", "/events", () => Response.events(channel))
  .route("GET", "/stuck/turn", stick)
  .route(Route.concurrent("GET", "/stuck/concurrent", stick))
  .run();
console.log("stopped");
