import process from "node:process";
import { WebSocketServer } from "ws";

const server = new WebSocketServer({ host: "127.0.0.1", port: Number(process.env.PORT) });

server.on("connection", (socket, request) => {
  socket.on("error", () => {});
  if (request.url === "/fanout") {
    socket.on("message", (data, binary) => {
      for (const member of server.clients) member.send(data, { binary });
    });
  } else socket.on("message", (data, binary) => socket.send(data, { binary }));
});
