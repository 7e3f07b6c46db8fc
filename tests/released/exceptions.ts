/**
 * The released tests that pinned a wrong result, and so are left out. `test` is the whole name of a
 * test or of a step in `file`. Today's tests hold the right result.
 */
export const EXCEPTIONS: { file: string; test: string; reason: string }[] = [
  {
    file: "tests/middleware/program_test.ts",
    test: "all middleware works with --allow-net alone, and lets the process end",
    reason: "It expects silence about a guard on /admin, which covers no route.",
  },
  {
    file: "tests/uri/parse_test.ts",
    test: "the entry point exports only the documented names",
    reason: "It lists the exports, to which Iri and IriRef were added.",
  },
  ...[
    "a stream that throws at once is logged, and never looks complete",
    "a stream that has a next() that throws is logged, and never looks complete",
    "an iterable that cannot be opened harms only its own request",
  ].map((test) => ({
    file: "tests/net/streams_test.ts",
    test,
    reason: "It expects a 200 that breaks off, where nothing was sent yet and a 500 can be.",
  })),
  {
    file: "tests/middleware/compression_test.ts",
    test: "a stream is read only as fast as the client reads",
    reason: "It expects no read before the head, which now waits to see the first one succeed.",
  },
  {
    file: "tests/server/errors_test.ts",
    test: "the usual mistakes are a silent 500 whose log names the fix",
    reason: "One of its mistakes is a call of Response.json, which now exists.",
  },
  {
    file: "tests/openapi/schemas_test.ts",
    test: "a schema that cannot be converted throws, naming its place and the fix",
    reason: "It expects a throw for z.coerce.date() in a query, which is a date-time.",
  },
];
