const server = Bun.serve({
  hostname: "127.0.0.1",
  port: Number(Bun.env.PORT),
  fetch(request) {
    server.upgrade(request, { data: request.url.endsWith("/fanout") });
  },
  websocket: {
    open(socket) {
      if (socket.data) socket.subscribe("room");
    },
    message(socket, data) {
      if (socket.data) server.publish("room", data);
      else socket.send(data);
    },
  },
});
