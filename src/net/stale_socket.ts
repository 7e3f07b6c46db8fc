// A socket file outlives a process that is killed. Only connecting tells whether anyone still listens
// there, and Deno connects only asynchronously while `listen()` is synchronous: so a worker does it.

const UNKNOWN = 0;
const IN_USE = 1;
const REFUSED = 2;
const PATIENCE_MS = 10_000;

const PROBE = `self.onmessage = async ({ data: { path, result } }) => {
  result[0] = await Deno.connect({ transport: "unix", path }).then(
    (conn) => (conn.close(), ${IN_USE}),
    (error) => error instanceof Deno.errors.ConnectionRefused ? ${REFUSED} : ${IN_USE},
  );
  Atomics.notify(result, 0);
};`;

/** Whether `path` is a socket that is known to have no listener. */
export function isStaleSocket(path: string): boolean {
  if (!Deno.lstatSync(path).isSocket) return false;
  const result = new Int32Array(new SharedArrayBuffer(4));
  const worker = new Worker(`data:text/javascript,${encodeURIComponent(PROBE)}`, {
    type: "module",
  });
  worker.postMessage({ path, result });
  Atomics.wait(result, 0, UNKNOWN, PATIENCE_MS);
  worker.terminate();
  return result[0] === REFUSED;
}
