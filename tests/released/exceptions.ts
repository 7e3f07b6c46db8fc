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
];
