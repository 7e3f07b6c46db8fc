// The C library of 64-bit Linux. Deno shows no socket's descriptor, and has no `sendmsg`.

const SYMBOLS = {
  __errno_location: { parameters: [], result: "pointer" },
  accept4: { parameters: ["i32", "pointer", "pointer", "i32"], result: "i32" },
  bind: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  close: { parameters: ["i32"], result: "i32" },
  epoll_create1: { parameters: ["i32"], result: "i32" },
  epoll_ctl: { parameters: ["i32", "i32", "i32", "buffer"], result: "i32" },
  epoll_wait: { parameters: ["i32", "buffer", "i32", "i32"], result: "i32", nonblocking: true },
  eventfd: { parameters: ["u32", "i32"], result: "i32" },
  eventfd_write: { parameters: ["i32", "u64"], result: "i32" },
  fcntl: { parameters: ["i32", "i32", "i32"], result: "i32" },
  listen: { parameters: ["i32", "i32"], result: "i32" },
  // These two give an `ssize_t`, whose low half holds any count of ours, and -1.
  recvmsg: { parameters: ["i32", "buffer", "i32"], result: "i32" },
  sendmsg: { parameters: ["i32", "buffer", "i32"], result: "i32" },
  shutdown: { parameters: ["i32", "i32"], result: "i32" },
  socket: { parameters: ["i32", "i32", "i32"], result: "i32" },
  strerror: { parameters: ["i32"], result: "pointer" },
  unlink: { parameters: ["buffer"], result: "i32" },
} as const;

export const NONBLOCK = 0o4000;
export const CLOEXEC = 0o2000000;

const EAGAIN = 11;
/** The errors that the code for Deno's own sockets tells apart, as Deno gives them. */
const ERRORS: Record<number, [code: string, type?: new (message: string) => Error]> = {
  2: ["ENOENT", Deno.errors.NotFound],
  13: ["EACCES", Deno.errors.PermissionDenied],
  23: ["ENFILE"],
  24: ["EMFILE"],
  98: ["EADDRINUSE", Deno.errors.AddrInUse],
  103: ["ECONNABORTED", Deno.errors.ConnectionAborted],
};

/** It is open until its maker, and all who have called `retain`, have called `release`. */
export class Libc {
  readonly #library = Deno.dlopen("libc.so.6", SYMBOLS);
  readonly call: Deno.DynamicLibrary<typeof SYMBOLS>["symbols"] = this.#library.symbols;
  /** A view, so that no other call comes between a failure and reading its cause. */
  readonly #errno = new Int32Array(
    Deno.UnsafePointerView.getArrayBuffer(this.call.__errno_location()!, 4),
  );
  #users = 1;

  /** The result of the call just made, if it has not failed. */
  check(result: number): number {
    if (result >= 0) return result;
    const errno = this.#errno[0], [code, type = Error] = ERRORS[errno] ?? [];
    const message = Deno.UnsafePointerView.getCString(this.call.strerror(errno)!);
    throw Object.assign(new type(message), { code });
  }

  /** As `check`, but null where the call would have had to wait. */
  attempt(result: number): number | null {
    return result < 0 && this.#errno[0] === EAGAIN ? null : this.check(result);
  }

  /** Closes the descriptors, and empties their list. */
  closeAll(descriptors: number[]): void {
    for (const descriptor of descriptors.splice(0)) this.call.close(descriptor);
  }

  retain(): void {
    this.#users++;
  }

  release(): void {
    if (--this.#users === 0) this.#library.close();
  }
}
