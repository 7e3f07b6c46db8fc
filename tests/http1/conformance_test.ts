// llhttp's own request tests, on the bare parser.
import { assertEquals, assertMatch } from "@std/assert";
import { testWithCases } from "../support/needs.ts";
import { parseEveryWay } from "./outcome.ts";

const FILE = "http-requests.jsonl";

/**
 * Where we differ, by the start of the case's name: what we give, and the section on our side.
 * With `then`, we wait for those bytes, and refuse as llhttp does once they have come.
 */
const DIFFERENCES = {
  // Bytes after `Connection: close`, or after HTTP/1.0. They are no fault of syntax: it is the
  // server that must not process them, as tests/clients/refusals_test.ts shows.
  "connection.md:81": { section: "RFC 9112 §9.3", requests: 2 },
  "connection.md:292": { section: "RFC 9112 §9.6", requests: 1 },
  "connection.md:342": { section: "RFC 9112 §9.6", requests: 1 },
  // Framing follows from the whole header section, and a version is judged with its line.
  "content-length.md:75": { section: "RFC 9112 §6.3", requests: 0, then: "\r\n", status: 413 },
  "content-length.md:100": { section: "RFC 9112 §6.3", requests: 0, then: "\r\n", status: 400 },
  "invalid.md:490": { section: "RFC 9112 §2.1", requests: 0, then: "\r\n", status: 505 },
  // A method is any token.
  "invalid.md:356": { section: "RFC 9112 §3.1", requests: 1 },
  // Framing does not depend on the method, so CONNECT's Content-Length counts.
  "method.md:96": { section: "RFC 9112 §6", requests: 0 },
  // A request line has a version.
  "sample.md:314": { section: "RFC 9112 §3", requests: 0, status: 400 },
  // "deflate, chunked": llhttp hands on a body that is still coded.
  "transfer-encoding.md:751": { section: "RFC 9112 §6.1", requests: 0, status: 501 },
  "transfer-encoding.md:793": { section: "RFC 9112 §6.1", requests: 0, status: 501 },
  // Raw UTF-8 in a target: a recipient may recover a usable element from an invalid one.
  "uri.md:148": { section: "RFC 9110 §2.4", requests: 1 },
};

const keyOf = ({ name }) => name.split(" ")[0];
const inputOf = ({ base64, upgrade_offset }) => atob(base64).slice(0, upgrade_offset);
const lowerNames = (fields = []) => fields.map(([name, value]) => [name.toLowerCase(), value]);

function verdicts(testCase) {
  const { requests, error } = parseEveryWay(inputOf(testCase));
  const expected = testCase.messages.map((message) => ({
    method: message.method,
    target: message.target,
    version: message.version,
    headers: lowerNames(message.headers),
    body: atob(message.body_base64),
    trailers: lowerNames(message.trailers),
  }));
  return {
    ours: [requests.map((request) => ({ ...request, body: request.body ?? "" })), error !== null],
    theirs: [expected, testCase.llhttp === "error"],
  };
}

testWithCases(FILE, "the parser agrees with llhttp but for the listed cases", (cases) => {
  assertEquals(cases.length, 106);
  const differing = cases.filter((testCase) => {
    const { ours, theirs } = verdicts(testCase);
    return JSON.stringify(ours) !== JSON.stringify(theirs);
  });
  assertEquals(differing.map(keyOf).sort(), Object.keys(DIFFERENCES).sort());
});

testWithCases(FILE, "each difference from llhttp is the one that is listed", (cases) => {
  for (const [key, { section, requests, then = "", status }] of Object.entries(DIFFERENCES)) {
    const outcome = parseEveryWay(inputOf(cases.find((other) => keyOf(other) === key)) + then);
    assertEquals(outcome.requests.length, requests, `${key}: ${section}`);
    assertMatch(outcome.error ?? "none", new RegExp(`^${status ?? "none"}`), `${key}: ${section}`);
  }
});
