const room = new Set();

Deno.serve({ hostname: "127.0.0.1", port: Number(Deno.env.get("PORT")) }, (request) => {
  const broadcasts = request.url.endsWith("/fanout");
  const { socket, response } = Deno.upgradeWebSocket(request);
  if (broadcasts) {
    socket.onopen = () => room.add(socket);
    socket.onclose = () => room.delete(socket);
    socket.onmessage = ({ data }) => {
      for (const member of room) if (member.readyState === WebSocket.OPEN) member.send(data);
    };
  } else socket.onmessage = ({ data }) => socket.send(data);
  return response;
});
