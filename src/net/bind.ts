// Opens the listening socket, and says in one line what to do when that fails.
import { type Address, formatAddress, oneLineError } from "./address.ts";
import type { SocketListener } from "./socket.ts";
import { isStaleSocket } from "./stale_socket.ts";
import type { TlsOptions } from "./tls.ts";

/** Connections that the kernel holds until they are accepted. Deno's 511 drops some of a burst. */
export const BACKLOG = 4096;

type ListenUnix = (address: Address & { transport: "unix" }) => SocketListener;

function open(address: Address, tls: TlsOptions | null, listenUnix: ListenUnix): SocketListener {
  if (address.transport === "tcp") {
    const options = { ...address, tcpBacklog: BACKLOG };
    // Only to check the certificate and key: `node:tls` would find a fault at each handshake.
    if (tls !== null) Deno.listenTls({ ...address, ...tls }).close();
    return Deno.listen(options);
  }
  try {
    return listenUnix(address);
  } catch (error) {
    if (!(error instanceof Deno.errors.AddrInUse && isStaleSocket(address.path))) throw error;
    Deno.removeSync(address.path);
    return listenUnix(address);
  }
}

function unixFix(path: string, error: unknown): string | null {
  const { AddrInUse, NotCapable, NotFound, PermissionDenied } = Deno.errors;
  if (error instanceof NotCapable) {
    return `run with --allow-net --allow-read=${path} --allow-write=${path}`;
  }
  if (/SUN_LEN/.test((error as Error).message)) return "the path is too long; choose a shorter one";
  if (error instanceof NotFound) return "its folder does not exist; create it";
  if (error instanceof PermissionDenied) return "this user may not write to its folder";
  if (!(error instanceof AddrInUse)) return null;
  return Deno.lstatSync(path).isSocket
    ? "the socket is in use; stop the program that listens there, or choose another path"
    : "a file that is not a socket is there; choose another path";
}

function tcpFix(error: unknown, tls: boolean): string | null {
  const { AddrInUse, AddrNotAvailable, NotCapable, PermissionDenied } = Deno.errors;
  const { message } = error as Error;
  if (error instanceof NotCapable) return "run with --allow-net";
  if (error instanceof AddrInUse) {
    return "the port is in use; stop the program that has it, or choose another port";
  }
  if (error instanceof PermissionDenied) {
    return "this user may not use that port; try one over 1023";
  }
  if (error instanceof AddrNotAvailable || /lookup address/.test(message)) {
    return "this machine has no such address; use 127.0.0.1, or 0.0.0.0 for every interface";
  }
  if (!tls) return null;
  return `${message}; tls.cert and tls.key must be PEM text: ` +
    "a chain with the server's certificate first, and its key without a passphrase";
}

export function bind(
  address: Address,
  tls: TlsOptions | null,
  listenUnix: ListenUnix = Deno.listen,
): SocketListener {
  try {
    return open(address, tls, listenUnix);
  } catch (error) {
    const fix = address.transport === "unix" ? unixFix(address.path, error) : tcpFix(error, !!tls);
    throw oneLineError(
      `Cannot listen on ${formatAddress(address)}: ${fix ?? (error as Error).message}`,
    );
  }
}
