import { EventChannel, Server } from "@amoeba/amoeba";

await new Server(`127.0.0.1:${Deno.env.get("PORT")}`, new EventChannel())
  .socket("/echo", { message: (_room, socket, data) => socket.send(data) })
  .socket("/fanout", {
    open: (room, socket) => socket.join(room),
    message: (room, _socket, data) => room.send(data),
  })
  .run();
