import { quote } from "../runtime/check.ts";

export type Address =
  | { readonly transport: "tcp"; readonly hostname: string; readonly port: number }
  | { readonly transport: "unix"; readonly path: string };

const HOST_AND_PORT = /^(?:\[([^\]\s]+)\]|([^:/\s[\]]+)):(\d+)$/;

/** An error about the program's surroundings, which a stack would only bury. */
export function oneLineError(message: string): Error {
  const limit = Reflect.get(Error, "stackTraceLimit");
  Reflect.set(Error, "stackTraceLimit", 0);
  const error = new Error(message);
  Reflect.set(Error, "stackTraceLimit", limit);
  return error;
}

export function parseAddress(address: unknown): Address {
  const text = typeof address === "string" ? address.trim() : "";
  if (/^unix:./.test(text)) return { transport: "unix", path: text.slice("unix:".length) };
  const [, ipv6, host, port] = HOST_AND_PORT.exec(text) ?? [];
  if (Number(port) <= 65535) {
    return { transport: "tcp", hostname: ipv6 ?? host, port: Number(port) };
  }
  const fix = port === undefined
    ? `write it as "127.0.0.1:3000", "[::1]:3000" or "unix:/path"`
    : "the port must be from 0 to 65535";
  throw oneLineError(`Cannot use the address ${quote(address)}: ${fix}`);
}

/** An address as `parseAddress` reads it. */
export function formatAddress(address: Address): string {
  if (address.transport === "unix") return `unix:${address.path}`;
  const { hostname, port } = address;
  return `${hostname.includes(":") ? `[${hostname}]` : hostname}:${port}`;
}
