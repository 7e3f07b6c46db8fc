// Run with `deno bench bench/uri_bench.ts`.
import fastUri from "fast-uri";
import { IriRef, Uri, UriRef } from "@amoeba/amoeba/uri";

/** Every result adds to this, and an empty one fails, so that no work can be optimised away. */
let consumed = 0;
function consume(size: number): void {
  if (!(size > 0)) throw new Error(`Cannot trust the benchmark: an empty result after ${consumed}`);
  consumed = (consumed + size) | 0;
}

function length(component: string | number | null | undefined): number {
  return typeof component === "number" ? 1 : component?.length ?? 0;
}

// `UriRef` cuts components out on demand, so each input is also timed with all of them read.
const PARSERS = {
  "UriRef.parse": {
    path: (text: string) => UriRef.parse(text).path.length,
    all(text: string) {
      const { scheme, userinfo, host, port, path, query, fragment } = UriRef.parse(text);
      return length(scheme) + length(userinfo) + length(host) + length(port) + length(path) +
        length(query) + length(fragment);
    },
  },
  "fast-uri": {
    path: (text: string) => length(fastUri.parse(text).path),
    all(text: string) {
      const { scheme, userinfo, host, port, path, query, fragment } = fastUri.parse(text);
      return length(scheme) + length(userinfo) + length(host) + length(port) + length(path) +
        length(query) + length(fragment);
    },
  },
  "URL": {
    path: (text: string) => new URL(text).pathname.length,
    all(text: string) {
      const { protocol, username, hostname, port, pathname, search, hash } = new URL(text);
      return length(protocol) + length(username) + length(hostname) + length(port) +
        length(pathname) + length(search) + length(hash);
    },
  },
};

const INPUTS = {
  "short": "https://example.com/",
  "typical": "https://api.example.com/v1/users/12345/orders?status=open&limit=50",
  "every component": "https://user:secret@example.com:8443/a/caf%C3%A9/c.html?x=1&y=%20z#section-2",
  "IPv6": "http://[2001:db8::8a2e:370:7334]:8080/status",
  "signed, 400 bytes": "https://bucket.storage.example.com/reports/2024/summary.pdf" +
    "?Credential=KEY%2F20240101%2Fregion%2Frequest&Expires=3600&Signature=" +
    "0123456789abcdef".repeat(17),
  "relative": "../images/logo.svg?size=64#top",
};

for (const [label, literal] of Object.entries(INPUTS)) {
  // Decoded from bytes, as text from a socket is: the compiler could fold work on a literal.
  const text = new TextDecoder().decode(new TextEncoder().encode(literal));
  for (const reads of ["path", "all"] as const) {
    const group = `parse ${label}, read ${reads}`;
    for (const [name, parser] of Object.entries(PARSERS)) {
      if (name === "URL" && !URL.canParse(text)) continue;
      const parse = parser[reads];
      Deno.bench(name, { group, baseline: name === "UriRef.parse" }, () => consume(parse(text)));
    }
  }
}

// A real program passes strings in all of V8's inner forms, which can undo a loop tuned on one.
const FORMS = [INPUTS.short, INPUTS.typical, INPUTS["every component"]].flatMap((text) => [
  text,
  JSON.parse(JSON.stringify(text)),
  `<${text}>`.slice(1, -1),
  `€${text}`.slice(1),
  text.slice(0, 15) + text.slice(15),
]);
for (const [name, { all }] of Object.entries(PARSERS)) {
  const group = `parse ${FORMS.length} literal, sliced and joined strings, read all`;
  Deno.bench(name, { group, baseline: name === "UriRef.parse" }, () => {
    for (const text of FORMS) consume(all(text));
  });
}

// Linear time shows as a ratio near 10 in each of these groups, and quadratic time as one near 100.
const BASE = Uri.parse("http://example.com/a/b");
const OPERATIONS = {
  parse: (text: string) => () => UriRef.parse(text).path,
  resolve: (text: string) => () => BASE.resolve(text).path,
  "parse IRI"(text: string) {
    const iri = text.replaceAll("a", "é");
    return () => IriRef.parse(iri).path;
  },
  toIri(text: string) {
    const ref = UriRef.parse(text.replaceAll("a", "%C3%A9"));
    return () => ref.toIri().path;
  },
  normalize(text: string) {
    const uri = Uri.parse(`http://example.com/${text}`);
    return () => uri.normalize().path;
  },
};
const SHAPES = {
  "mixed dot segments": (bytes: number) => "ab/./%7e/%2E%2e/c/../".repeat(bytes / 21),
  "down, then up": (bytes: number) => "a/".repeat(bytes / 5) + "../".repeat(bytes / 5),
};

for (const [operation, prepare] of Object.entries(OPERATIONS)) {
  for (const [shape, make] of Object.entries(SHAPES)) {
    const group = `linearity of ${operation}, ${shape}`;
    for (const [name, bytes] of [["1x, 100 kB", 1e5], ["10x, 1 MB", 1e6]] as const) {
      const run = prepare(make(bytes));
      Deno.bench(name, { group, baseline: bytes === 1e5 }, () => consume(run().length));
    }
  }
}
