import { assertEquals, assertMatch, assertStrictEquals, assertThrows } from "@std/assert";
import { HttpError, parseRequest, RequestParser } from "../../mod.ts";
import { bytesOf, cut, outcomeOf, parseEveryWay, textOf } from "./outcome.ts";
import { REFUSALS } from "./refusals.ts";

const GET = { method: "GET", target: "/", version: "1.1", headers: [], body: null, trailers: [] };
const NEXT = "GET / HTTP/1.1\r\n\r\n";
const CHUNKED = "GET / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n";
const chunked = (body, trailers = []) => ({
  headers: [["transfer-encoding", "chunked"]],
  body,
  trailers,
});

/** [name, text, what differs from `GET`] */
const ACCEPTED = [
  ["the shortest request", NEXT, {}],
  ["empty lines before a request", `\r\n\r\n${NEXT}`, {}],
  ["HTTP/1.0", "GET / HTTP/1.0\r\n\r\n", { version: "1.0" }],
  ["a later minor version as 1.1", "GET / HTTP/1.9\r\n\r\n", {}],
  ["any token as a method", "m-Search! * HTTP/1.1\r\n\r\n", { method: "m-Search!", target: "*" }],
  ["an unescaped target", 'GET /q?f[x]={y}|"^ HTTP/1.1\r\n\r\n', { target: '/q?f[x]={y}|"^' }],
  ["a target in UTF-8", "GET /caf\xc3\xa9 HTTP/1.1\r\n\r\n", { target: "/café" }],
  ["a target in Latin-1", "GET /caf\xe9 HTTP/1.1\r\n\r\n", { target: "/caf%E9" }],
  ["blanks around values", "GET / HTTP/1.1\r\nA:b\r\nB: \t c \t d\t \r\nC:\r\nD: \r\n\r\n", {
    headers: [["a", "b"], ["b", "c \t d"], ["c", ""], ["d", ""]],
  }],
  ["repeated fields in order", "GET / HTTP/1.1\r\nA: 1\r\nB: x:y\r\na: 2\r\n\r\n", {
    headers: [["a", "1"], ["b", "x:y"], ["a", "2"]],
  }],
  ["one character per byte", "GET / HTTP/1.1\r\nA: \xa0\x80\xc3\xa9\xff\x85\r\nB: c\r\n\r\n", {
    headers: [["a", "\xa0\x80\xc3\xa9\xff\x85"], ["b", "c"]],
  }],
  ["an empty body", "GET / HTTP/1.1\r\nContent-Length: 0\r\n\r\n", {
    headers: [["content-length", "0"]],
    body: "",
  }],
  ["a body that looks like a request", `GET / HTTP/1.1\r\ncontent-LENGTH: 018 \r\n\r\n${NEXT}`, {
    headers: [["content-length", "018"]],
    body: NEXT,
  }],
  ["a body of line ends and NULs", "GET / HTTP/1.0\r\nContent-Length: 5\r\n\r\n\r\n\0\xff\r", {
    version: "1.0",
    headers: [["content-length", "5"]],
    body: "\r\n\0\xff\r",
  }],
  ["no chunks", `${CHUNKED}000\r\n\r\n`, chunked("")],
  ["chunked in any case", `${CHUNKED.replace("chunked", "\tChunKED ")}0\r\n\r\n`, {
    headers: [["transfer-encoding", "ChunKED"]],
    body: "",
  }],
  [
    "chunk sizes in any case and with leading zeros",
    `${CHUNKED}A\r\n0123456789\r\n${"0".repeat(30)}b\r\n\r\n0\r\n\r\nabcd\r\n0\r\n\r\n`,
    chunked("0123456789\r\n0\r\n\r\nabcd"),
  ],
  [
    "chunk extensions",
    `${CHUNKED}1;a\r\nx\r\n1 ; a = b;c="d;\\"\xe9"\r\ny\r\n0;last\r\n\r\n`,
    chunked("xy"),
  ],
  [
    "trailers, apart from the headers",
    `${CHUNKED}1\r\nx\r\n0\r\nSum:  7 \r\nContent-Length: 9\r\n\r\n`,
    chunked("x", [["sum", "7"], ["content-length", "9"]]),
  ],
];

for (const [name, text, differences] of ACCEPTED) {
  Deno.test(`the parser accepts ${name}, however it is split`, () => {
    const request = { ...GET, ...differences };
    assertEquals(parseEveryWay(text), { requests: [request], error: null });
    assertEquals(parseEveryWay(text + text + NEXT), {
      requests: [request, request, GET],
      error: null,
    });
  });
}

Deno.test("every prefix of a valid request is partial", () => {
  for (const [name, text] of ACCEPTED) {
    for (let end = 0; end < text.length; end++) {
      const outcome = outcomeOf([bytesOf(text.slice(0, end))]);
      assertEquals(outcome, { requests: [], error: null }, `${name}, up to ${end}`);
    }
  }
});

for (const [name, text, pattern] of REFUSALS) {
  Deno.test(`the parser refuses ${name}, however it is split`, () => {
    const { requests, error } = parseEveryWay(NEXT + text + NEXT);
    assertEquals(requests, [GET]);
    assertMatch(error ?? "accepted", pattern);
  });
}

Deno.test("a head may fill its limit exactly", () => {
  const text = "GET / HTTP/1.1\r\nA: b\r\n\r\n";
  const errorAt = (headLimit) => parseEveryWay(`\r\n${text}${text}`, { headLimit }).error;
  assertEquals(errorAt(text.length), null);
  assertMatch(errorAt(text.length - 1), /^431 /);
  assertMatch(errorAt(16), /^431 /);
  assertMatch(errorAt(15), /^414 /);
});

Deno.test("a body may fill its limit exactly, whatever its framing", () => {
  const sized = "PUT / HTTP/1.1\r\nContent-Length: 5\r\n\r\n";
  for (const text of [`${sized}hello`, `${CHUNKED}2\r\nhe\r\n3\r\nllo\r\n0\r\n\r\n`]) {
    const { requests } = parseEveryWay(text + text, { bodyLimit: 5 });
    assertEquals(requests.map(({ body }) => body), ["hello", "hello"]);
    assertMatch(parseEveryWay(text, { bodyLimit: 4 }).error, /^413 .* limit of 4 bytes/);
  }
  assertMatch(parseEveryWay(sized, { bodyLimit: 4 }).error, /^413 /);
});

Deno.test("a length is not allocated before its bytes come", () => {
  const parse = (length) =>
    parseEveryWay(`PUT / HTTP/1.1\r\nContent-Length: ${length}\r\n\r\nx`, { bodyLimit: Infinity });
  assertEquals(parse(2 ** 53 - 1), { requests: [], error: null });
  assertMatch(parse(2 ** 53).error, /^413 .* 9007199254740991 bytes/);
});

Deno.test("fields, trailers and extensions have limits", () => {
  const errorOf = (text) => {
    const { error, requests } = outcomeOf([bytesOf(text)]);
    assertEquals(outcomeOf(cut(bytesOf(text), [1])), { error, requests });
    return error ?? `${requests.length} request`;
  };
  const lines = (count) => `${"A: b\r\n".repeat(count)}\r\n`;
  const long = "x".repeat(17_000);
  assertEquals(errorOf(`GET / HTTP/1.1\r\n${lines(256)}`), "1 request");
  assertMatch(errorOf(`GET / HTTP/1.1\r\n${lines(257)}`), /^431 .* 256 headers/);
  assertEquals(errorOf(`${CHUNKED}0\r\n${lines(256)}`), "1 request");
  assertMatch(errorOf(`${CHUNKED}0\r\n${lines(257)}`), /^431 trailers/);
  assertMatch(errorOf(`${CHUNKED}0\r\nA: ${long}`), /^431 trailers/);
  assertMatch(errorOf(`${CHUNKED}1;${long}`), /^413 chunk extensions/);
  const signed = (size) => `${size.toString(16)};s=${"f".repeat(80)}\r\n${"x".repeat(size)}\r\n`;
  assertMatch(errorOf(`${CHUNKED}${signed(1).repeat(300)}0\r\n\r\n`), /^413 chunk extensions/);
  assertEquals(errorOf(`${CHUNKED}${signed(100).repeat(300)}0\r\n\r\n`), "1 request");
});

Deno.test("after an error, the parser gives no further request", () => {
  const parser = new RequestParser();
  parser.push(bytesOf("GET\r\n"));
  const error = assertThrows(() => parser.next(), HttpError);
  parser.push(bytesOf(NEXT));
  assertStrictEquals(assertThrows(() => parser.next()), error);
});

Deno.test("a request outlives the pushed array, and its body shares no memory", () => {
  const parser = new RequestParser();
  const requests = ["one", "two"].map((word) => {
    const bytes = bytesOf(`PUT /${word} HTTP/1.1\r\nContent-Length: 3\r\n\r\n${word}`);
    parser.push(bytes);
    bytes.fill(0);
    return parser.next();
  });
  const seen = requests.map(({ path, body }) => [path, textOf(body.buffer)]);
  assertEquals(seen, [["/one", "one"], ["/two", "two"]]);
});

Deno.test("parseRequest takes exactly one request", () => {
  assertEquals(parseRequest(bytesOf(`${NEXT}\r\n`)).path, "/");
  assertThrows(() => parseRequest(bytesOf("")), HttpError, "incomplete");
  assertThrows(() => parseRequest(bytesOf(NEXT.slice(0, -1))), HttpError, "incomplete");
  for (const extra of ["\r", "G", NEXT]) {
    assertThrows(() => parseRequest(bytesOf(NEXT + extra)), HttpError, "bytes follow");
  }
});

Deno.test("misuse of the parser names the cause", () => {
  assertThrows(() => parseRequest(NEXT), TypeError, "expected a Uint8Array");
  assertThrows(() => new RequestParser({ bodylimit: 1 }), TypeError, 'did you mean "bodyLimit"');
  assertThrows(() => new RequestParser({ headLimit: 0 }), RangeError, "headLimit");
});

Deno.test("headers are found in any case, and repeated ones are joined", () => {
  const text = "GET / HTTP/1.1\r\nX-a: 1\r\nCookie: a=1\r\nx-A: 2\r\ncookie: b=2\r\nE^:\r\n\r\n";
  const { headers } = parseRequest(bytesOf(text));
  const found = ["X-A", "COOKIE", "e^", "e~", "x-", "x\ra"].map((name) => headers.get(name));
  assertEquals(found, ["1, 2", "a=1; b=2", "", null, null, null]);
  assertEquals([headers.has("E^"), headers.has("")], [true, false]);
});

Deno.test("parsers that take turns keep their own unfinished heads", () => {
  const texts = ["a", "bb", "ccc"].map((name, i) =>
    `GET /${name} HTTP/1.1\r\n${`${name}: ${i}\r\n`.repeat(i + 1)}\r\n`
  );
  const parsers = texts.map(() => new RequestParser());
  const requests = [];
  for (let at = 0; at < texts[2].length; at++) {
    parsers.forEach((parser, i) => {
      parser.push(bytesOf(texts[i].slice(at, at + 1)));
      requests[i] ??= parser.next();
      assertEquals(parseRequest(bytesOf("GET /z HTTP/1.1\r\nZ: z\r\n\r\n")).headers.get("z"), "z");
      assertThrows(() => parseRequest(bytesOf("GET / HTTP/1.1\r\nY: y\r\n:")), HttpError);
    });
  }
  assertEquals(requests.map(({ path, headers }) => [path, headers.get(path.slice(1))]), [
    ["/a", "0"],
    ["/bb", "1, 1"],
    ["/ccc", "2, 2, 2"],
  ]);
});

Deno.test("each head of a long pipeline has its own text, whatever bytes are near it", () => {
  const sent = Array.from({ length: 300 }, (_, i) => ({
    target: `/${String(i).padStart(3, "0")}`,
    note: i % 97 === 50 ? "\xc3\xa9" : i % 97 === 96 ? "\xff" : "xy",
    body: i % 41 === 40 ? "GET" : null,
  }));
  const texts = sent.map(({ target, note, body }) =>
    `GET ${target} HTTP/1.1\r\nNote: ${note}\r\n${body ? `Content-Length: 3\r\n\r\nGET` : "\r\n"}`
  );
  const bytes = bytesOf(texts.join(""));
  for (const size of [bytes.length, 1500, 100, texts[0].length * 2]) {
    const { requests, error } = outcomeOf(cut(bytes, [size]));
    assertEquals(error, null);
    const read = requests.map(({ target, headers, body }) => ({
      target,
      note: headers[0][1],
      body,
    }));
    assertEquals(read, sent);
  }
});
