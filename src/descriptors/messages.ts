// `recvmsg` and `sendmsg` with `SCM_RIGHTS`: see unix(7) and cmsg(3). No call here waits, so one set
// of structures serves every socket. Each function gives null where it would have had to.
import type { Libc } from "./libc.ts";

/** For one request, and for one response. */
export const DESCRIPTOR_LIMIT = 64;

const MSG_PEEK = 0x2;
const MSG_CTRUNC = 0x8;
const MSG_NOSIGNAL = 0x4000;
const MSG_CMSG_CLOEXEC = 0x4000_0000;
const SOL_SOCKET = 1;
const SCM_RIGHTS = 1;

// The 32-bit words of a `msghdr`, an `iovec` and a `cmsghdr`. Both processors are little-endian.
const HEADER = { vector: 4, vectorLength: 6, control: 8, controlLength: 10, flags: 12, size: 14 };
const VECTOR = { base: 0, length: 2, size: 4 };
const CONTROL = { length: 0, level: 2, type: 3, data: 4 };

const data = new Uint8Array(64 * 1024);
const header = new Int32Array(HEADER.size);
const vector = new Int32Array(VECTOR.size);
/** With room for one too many, to tell too many from some that the kernel could not give. */
const control = new Int32Array(CONTROL.data + DESCRIPTOR_LIMIT + 1);

function point(from: Int32Array, word: number, to: Int32Array | Uint8Array): void {
  const address = Deno.UnsafePointer.value(Deno.UnsafePointer.of(to as BufferSource));
  new DataView(from.buffer).setBigUint64(4 * word, address, true);
}

point(header, HEADER.vector, vector);
point(header, HEADER.control, control);
point(vector, VECTOR.base, data);
header[HEADER.vectorLength] = 1;

export interface Received {
  /** Zero at the end of the stream. */
  readonly count: number;
  readonly descriptors: number[];
  /** Whether there were further descriptors: behind a peek, or dropped by a read. */
  readonly more: boolean;
}

/** Reads into `buffer`, or only peeks at what a read would give, and opens no descriptor. */
export function receive(
  libc: Libc,
  socket: number,
  buffer: Uint8Array,
  mode: "read" | "peek",
): Received | null {
  vector[VECTOR.length] = Math.min(buffer.length, data.length);
  header[HEADER.controlLength] = mode === "read" ? control.byteLength : 0;
  const flags = mode === "read" ? MSG_CMSG_CLOEXEC : MSG_PEEK;
  const count = libc.attempt(libc.call.recvmsg(socket, header, flags));
  if (count === null) return null;
  if (mode === "read") buffer.set(data.subarray(0, count));
  const end = header[HEADER.controlLength] === 0 ? 0 : control[CONTROL.length] / 4;
  const descriptors = end === 0 ? [] : [...control.subarray(CONTROL.data, end)];
  return { count, descriptors, more: (header[HEADER.flags] & MSG_CTRUNC) !== 0 };
}

/** Gives how many bytes were sent. The descriptors go with the first. */
export function send(
  libc: Libc,
  socket: number,
  bytes: Uint8Array,
  descriptors: readonly number[],
): number | null {
  const piece = bytes.subarray(0, data.length);
  data.set(piece);
  vector[VECTOR.length] = piece.length;
  const length = descriptors.length === 0 ? 0 : 4 * (CONTROL.data + descriptors.length);
  header[HEADER.controlLength] = control[CONTROL.length] = length;
  control[CONTROL.level] = SOL_SOCKET;
  control[CONTROL.type] = SCM_RIGHTS;
  control.set(descriptors, CONTROL.data);
  return libc.attempt(libc.call.sendmsg(socket, header, MSG_NOSIGNAL));
}
