// Ends sockets in each way, on a context and on a cell, and counts those that outlive a collection.
import { EventChannel, Server } from "../../mod.ts";
import { Cells } from "../../src/cells/mod.ts";
import { closeFrame, frame, TEXT } from "../websocket/frames.ts";
import { connect, sleep } from "./support.ts";

const opened = [];
const handlers = {
  open({ events }, socket) {
    opened.push(new WeakRef(socket));
    socket.join(events);
  },
  message: (_ctx, socket) => socket.close(),
  close: ({ events }, socket) => events.send("left", { except: socket }),
};
await using listener = new Server("127.0.0.1:0", { events: new EventChannel() })
  .socket("/", handlers)
  .mount("/cells/:id", new Cells("rooms", { state: () => 0 }).socket("/", handlers))
  .listen();

const endings = [closeFrame(1000), frame(TEXT, "kick me"), frame(TEXT, "", { mask: null }), null];
for (const path of ["/", "/cells/a"]) {
  for (let i = 0; i < 60; i++) {
    using client = await connect(listener, path);
    const bytes = endings[i % endings.length];
    if (bytes === null) continue;
    await client.send(bytes);
    while ((await client.next()).code === undefined);
  }
}

const kept = () => opened.filter((socket) => socket.deref() !== undefined).length;
for (let tries = 0; tries < 100 && kept() > 0; tries++) {
  await sleep(50);
  gc();
}
console.log(`${opened.length} opened, ${kept()} kept`);
