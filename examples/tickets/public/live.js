// A WebSocket that comes back by itself. The server starts each one with the whole seat map.

/** Gives a function that sends a message, and says whether it could. */
export function connect(path, onMessage, onChange) {
  let socket, pause = 250;
  function open() {
    socket = new WebSocket(location.origin.replace(/^http/, "ws") + path);
    socket.onmessage = ({ data }) => {
      pause = 250;
      onChange(true);
      onMessage(JSON.parse(data));
    };
    socket.onclose = () => {
      onChange(false);
      // At random, so that a restarted server does not get all its clients at once.
      setTimeout(open, pause * (0.5 + Math.random()));
      pause = Math.min(pause * 2, 4000);
    };
  }
  open();
  return (message) => {
    if (socket.readyState !== WebSocket.OPEN) return false;
    socket.send(JSON.stringify(message));
    return true;
  };
}
