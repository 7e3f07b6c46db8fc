// Paths as users give them, and what the file system's failures mean for a request.
import type * as Path from "node:path";
import { unavailable } from "../http/http_error.ts";
import { quote } from "../runtime/check.ts";

/** The ways of naming nothing. The last two are how some disks refuse a name's characters. */
const ABSENT = ["ENOENT", "ENOTDIR", "ELOOP", "ENAMETOOLONG", "EINVAL", "EILSEQ"];

/** Loaded on first use: with `node:url` it takes 2 MB, which a server without files is spared. */
export function paths(): typeof Path {
  return process.getBuiltinModule("node:path");
}

/** A path from a path or a file URL, which `import.meta.resolve` gives as a string. */
export function localPath(action: string, path: string | URL): string {
  if (typeof path === "string" && !path.startsWith("file://")) return path;
  if (String(path).startsWith("file://")) {
    return process.getBuiltinModule("node:url").fileURLToPath(path);
  }
  throw new TypeError(`Cannot ${action} ${quote(String(path))}: expected a path or a file URL`);
}

/** The error to report for a failure to read `path`. */
export function explain(error: unknown, path: string): unknown {
  if (error instanceof Deno.errors.NotCapable) {
    const reason = "Deno may not read it; run with an --allow-read flag that covers it";
    return new Deno.errors.NotCapable(`Cannot read ${quote(path)}: ${reason}`, { cause: error });
  }
  const { code } = error as { code?: string };
  const exhausted = code === "EMFILE" || code === "ENFILE";
  return exhausted ? unavailable("the server has too many files open; try again shortly") : error;
}

/** What `operation` gives for a path, or null if there is nothing at that path. */
export async function ifPresent<T>(
  operation: (path: string) => Promise<T>,
  path: string,
): Promise<T | null> {
  if (path.includes("\0")) return null;
  try {
    return await operation(path);
  } catch (error) {
    if (ABSENT.includes((error as { code?: string }).code ?? "")) return null;
    throw explain(error, path);
  }
}
