// Values by method and path pattern, in a tree with one level per segment. Exact text beats a
// parameter, which beats a wildcard; a branch without the method gives way to the next.
import { type Pattern, segmentEnd } from "./pattern.ts";

class Node<T> {
  readonly methods = new Map<string, T>();
  texts: Map<string, Node<T>> | null = null;
  param: Node<T> | null = null;
  rest: Node<T> | null = null;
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
  pick: Pick<T>,
  method: string,
): T | undefined {
  let found;
  if (start > path.length) found = pick(node.methods, method);
  else {
    const end = segmentEnd(path, start);
    const segment = path.slice(start, end);
    const next = node.texts?.get(segment);
    if (next !== undefined) found = walk(next, path, end + 1, values, pick, method);
    if (found === undefined && node.param !== null && end > start) {
      values.push(segment);
      found = walk(node.param, path, end + 1, values, pick, method);
      if (found === undefined) values.pop();
    }
  }
  if (found !== undefined || node.rest === null) return found;
  found = pick(node.rest.methods, method);
  if (found !== undefined) values.push(path.slice(start));
  return found;
}

export class PathTree<T> {
  readonly #root = new Node<T>();

  /** The values of a pattern by method, to read or to add to. Names of holes make no difference. */
  at({ segments }: Pattern): Map<string, T> {
    let node = this.#root;
    for (const { kind, text } of segments) {
      if (kind !== "text") node = node[kind] ??= new Node();
      else {
        const texts = node.texts ??= new Map();
        if (!texts.has(text)) texts.set(text, new Node());
        node = texts.get(text)!;
      }
    }
    return node.methods;
  }

  /** The best match. The text of its holes is added to `values`. */
  find(method: string, path: string, values: string[]): T | undefined {
    return walk(this.#root, path, 1, values, pickMethod, method);
  }

  /** The methods of all patterns that match a path. */
  methodsOf(path: string): string[] {
    const found: string[] = [];
    walk(this.#root, path, 1, [], (methods) => void found.push(...methods.keys()), "");
    return found;
  }
}
