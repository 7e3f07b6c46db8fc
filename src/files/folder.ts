// Finds what a client names below a root, and nothing else. Each file answers to one spelling only,
// since middleware guards a path as it is spelt.
import { respell } from "../http/target.ts";
import { ifPresent, paths } from "./disk.ts";

/** Empty, hidden (which covers "." and ".."), or holding what some system reads as structure. */
const REFUSED_NAME = Deno.build.os === "windows"
  ? /^$|^\.|[/\\:*?"<>|\p{Cc}]/u
  : /^$|^\.|[/\\\p{Cc}]/u;

/** A regular file or a folder below the root. */
export interface Entry {
  /** The root and the way down from it, with links resolved. */
  readonly path: string;
  readonly isFolder: boolean;
}

/** Whether a file or folder of this name may be served. */
export function isServable(name: string): boolean {
  return !REFUSED_NAME.test(name);
}

/**
 * The names in `rest`, the decoded end of the normalised `path`; or null if one may not be served,
 * or if `path` spells them in another way, such as with `%2F` for a slash.
 */
export function namesOf(path: string, rest: string): string[] | null {
  if (rest === "") return [];
  const names = rest.split("/");
  if (!path.endsWith("/" + respell(names.map(encodeURIComponent).join("/")))) return null;
  if (names.at(-1) === "") names.pop();
  return names.every(isServable) ? names : null;
}

/** What servable `names` lead to; null if that is missing, hidden, special or outside the root. */
export async function findEntry(root: string, names: readonly string[]): Promise<Entry | null> {
  const { join, sep } = paths();
  // The root is resolved each time, since a deployment may point it at another release.
  const [realRoot, real] = await Promise.all([
    ifPresent(Deno.realPath, root),
    ifPresent(Deno.realPath, join(root, names.join(sep))),
  ]);
  if (realRoot === null || real === null) return null;
  const inside = realRoot.endsWith(sep) ? realRoot : realRoot + sep;
  if (real !== realRoot && !real.startsWith(inside)) return null;
  const below = real.slice(inside.length);
  if (below.split(sep).some((name) => name.startsWith("."))) return null;

  // Deno's permission is for the root as it is spelt, which may itself go through a link.
  const path = join(root, below);
  const [info, exact] = await Promise.all([ifPresent(Deno.stat, path), areExact(root, names)]);
  if (!exact || !(info?.isFile || info?.isDirectory)) return null;
  return { path, isFolder: info.isDirectory };
}

async function areExact(folder: string, names: readonly string[]): Promise<boolean> {
  for (const name of names) {
    if (!await isExact(folder, name)) return false;
    folder = paths().join(folder, name);
  }
  return true;
}

/**
 * Whether a name that the disk accepts is the one that it stores. `realPath` does not tell on every
 * system, and a listing is slow, so one is read only where a look-alike of the name is accepted too.
 */
async function isExact(folder: string, name: string): Promise<boolean> {
  const { join } = paths();
  const probes = lookAlikes(name).map((other) => ifPresent(Deno.lstat, join(folder, other)));
  if ((await Promise.all(probes)).every((info) => info === null)) return true;
  const listed = await ifPresent(async (path) => {
    for await (const entry of Deno.readDir(path)) if (entry.name === name) return true;
    return false;
  }, folder);
  return listed === true;
}

/** Other spellings that a disk may take for the same name. */
function lookAlikes(name: string): string[] {
  const spellings = new Set([
    name.replace(/[a-z]+/g, (letters) => letters.toUpperCase()),
    name.toUpperCase(),
    name.toLowerCase(),
    name.normalize("NFC"),
    name.normalize("NFD"),
    name.replace(/\p{Default_Ignorable_Code_Point}|[. ]$/gu, ""),
  ]);
  return [...spellings].filter((other) => other !== name && isServable(other));
}
