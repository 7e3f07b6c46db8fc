// Values by method and path pattern, in a tree with one level per segment. Exact text beats a
// parameter, which beats a wildcard; a branch without the method gives way to the next.
import type { Pattern } from "./pattern.ts";

const SLASH = 0x2f;

/** Looking a segment up by its text takes three times as long: V8 hashes a new string outside JIT code. */
function mix(hash: number, code: number): number {
  return (Math.imul(hash, 31) + code) & 0x3fffffff;
}

class Node<T> {
  readonly methods = new Map<string, T>();
  /** Children by the hash of their text. Those that share one are chained by `next`. */
  texts: Map<number, Node<T>> | null = null;
  next: Node<T> | undefined;
  param: Node<T> | null = null;
  rest: Node<T> | null = null;

  constructor(readonly text: string = "") {}

  /** The child whose text is that of `path` from `start` to `end`. */
  child(hash: number, path: string, start: number, end: number): Node<T> | undefined {
    for (let child = this.texts?.get(hash); child !== undefined; child = child.next) {
      const { text } = child;
      let i = 0;
      while (i < text.length && text.charCodeAt(i) === path.charCodeAt(start + i)) i++;
      if (i === text.length && start + i === end) return child;
    }
  }

  addChild(text: string): Node<T> {
    let hash = 0;
    for (let i = 0; i < text.length; i++) hash = mix(hash, text.charCodeAt(i));
    const known = this.child(hash, text, 0, text.length);
    if (known !== undefined) return known;
    const child = new Node<T>(text);
    child.next = (this.texts ??= new Map()).get(hash);
    this.texts.set(hash, child);
    return child;
  }
}

/** Takes a value from the methods of a pattern that matches, or passes by giving undefined. */
type Pick<T> = (methods: Map<string, T>, method: string) => T | undefined;

function pickMethod<T>(methods: Map<string, T>, method: string): T | undefined {
  return methods.get(method) ?? (method === "HEAD" ? methods.get("GET") : undefined) ??
    methods.get("*");
}

function walk<T>(
  node: Node<T>,
  path: string,
  start: number,
  values: string[],
  count: number,
  pick: Pick<T>,
  method: string,
): T | undefined {
  let found;
  if (start > path.length) found = pick(node.methods, method);
  else {
    let end = start, hash = 0;
    for (let code; end < path.length && (code = path.charCodeAt(end)) !== SLASH; end++) {
      hash = mix(hash, code);
    }
    const next = node.child(hash, path, start, end);
    if (next !== undefined) found = walk(next, path, end + 1, values, count, pick, method);
    if (found === undefined && node.param !== null && end > start) {
      values[count] = path.slice(start, end);
      found = walk(node.param, path, end + 1, values, count + 1, pick, method);
    }
  }
  if (found !== undefined || node.rest === null) return found;
  found = pick(node.rest.methods, method);
  if (found !== undefined) values[count] = path.slice(start);
  return found;
}

export class PathTree<T> {
  readonly #root = new Node<T>();

  /** The values of a pattern by method, to read or to add to. Names of holes make no difference. */
  at({ segments }: Pattern): Map<string, T> {
    let node = this.#root;
    for (const { kind, text } of segments) {
      node = kind === "text" ? node.addChild(text) : node[kind] ??= new Node();
    }
    return node.methods;
  }

  /** The best match. The text of its holes is put at the start of `values`. */
  find(method: string, path: string, values: string[]): T | undefined {
    return walk(this.#root, path, 1, values, 0, pickMethod, method);
  }

  /** The values of all patterns that match a path, whatever their method. */
  findAll(path: string): T[] {
    const found: T[] = [];
    walk(this.#root, path, 1, [], 0, (methods) => void found.push(...methods.values()), "");
    return found;
  }
}
