// Valid requests with what they mean, and damaged ones. Text has one character per byte.
import * as fc from "fast-check";

const textFrom = (units, minLength, maxLength) =>
  fc.array(fc.constantFrom(...units), { minLength, maxLength }).map((parts) => parts.join(""));

const token = textFrom("abXY09-_.!~", 1, 8);
const blanks = fc.constantFrom(" ", "", "\t", "  ");
const value = textFrom('ab09:,;="\\ \t\x80\xa0\xff', 0, 12)
  .map((text) => text.replace(/^[ \t]+|[ \t]+$/g, ""));

const field = fc.tuple(
  fc.oneof(
    { arbitrary: fc.tuple(token, value), weight: 6 },
    { arbitrary: fc.constantFrom(["Host", "test"], ["Connection", "keep-alive"]), weight: 2 },
    { arbitrary: fc.constant(["Cookie", "c".repeat(2100)]), weight: 1 },
  ),
  blanks,
  blanks,
).map(([[name, value], before, after]) => ({
  line: `${name}:${before}${value}${after}\r\n`,
  pair: [name.toLowerCase(), value],
}));
const fields = fc.array(field, { maxLength: 4 });

const data = fc.oneof(
  { arbitrary: textFrom(["a", "0", "\r\n", "\0\xff", "GET / HTTP/1.1\r\n\r\n"], 1, 6), weight: 12 },
  { arbitrary: fc.nat(5000).map((count) => "0123456".repeat(count + 1)), weight: 1 },
);
const extension = fc.constantFrom("", "", ";a", ";a=b;c", ';a="b;\\"\xe9"', " ; a = b");
const zeros = fc.constantFrom("", "", "0", "000");

const noBody = fc.constant({ framing: [], wire: "", body: null, trailers: [] });
const sizedBody = fc.tuple(fc.oneof(data, fc.constant("")), zeros).map(([body, padding]) => ({
  framing: [["Content-Length", padding + body.length]],
  wire: body,
  body,
  trailers: [],
}));
const chunkedBody = fc.tuple(
  fc.array(fc.tuple(data, zeros, extension), { maxLength: 3 }),
  extension,
  fields,
).map(([chunks, last, trailers]) => ({
  framing: [["Transfer-Encoding", "chunked"]],
  wire: [
    ...chunks.map(([text, pad, more]) => `${pad}${text.length.toString(16)}${more}\r\n${text}\r\n`),
    `0${last}\r\n`,
    ...trailers.map(({ line }) => line),
    "\r\n",
  ].join(""),
  body: chunks.map(([text]) => text).join(""),
  trailers: trailers.map(({ pair }) => pair),
}));

/** `{ text, request }`: a valid request, and its description. */
export const validRequest = fc.record({
  lead: fc.constantFrom("", "", "\r\n"),
  method: fc.constantFrom("POST", "GET", "PUT", "DELETE", "HEAD", "OPTIONS"),
  target: textFrom(["a", "/", "..", "%41", "%", "?", "=", "[", "|"], 0, 6).map((end) => `/${end}`),
  version: fc.constantFrom("1.1", "1.1", "1.1", "1.0"),
  before: fields,
  after: fields,
  content: fc.oneof(noBody, sizedBody, chunkedBody),
}).map(({ lead, method, target, version, before, after, content }) => {
  const { framing, wire, body, trailers } = content;
  if (framing[0]?.[0] === "Transfer-Encoding") version = "1.1";
  const framed = framing.map(([name, value]) => ({
    line: `${name}: ${value}\r\n`,
    pair: [name.toLowerCase(), value],
  }));
  const all = [...before, ...framed, ...after];
  const lines = all.map(({ line }) => line).join("");
  return {
    text: `${lead}${method} ${target} HTTP/${version}\r\n${lines}\r\n${wire}`,
    request: { method, target, version, headers: all.map(({ pair }) => pair), body, trailers },
  };
});

export const pipeline = fc.array(validRequest, { minLength: 1, maxLength: 3 });

const insertion = fc.oneof(
  fc.constantFrom("", "\r", "\n", "\r\n", " ", "\t", ":", ";", ",", '"', "0", "1", "f", "+", "\0"),
  fc.nat(255).map((code) => String.fromCharCode(code)),
  fc.constantFrom(
    "Content-Length: 3\r\n",
    "Content-Length: 0\r\n",
    "Transfer-Encoding: chunked\r\n",
    "Transfer-Encoding: identity\r\n",
    "Transfer-Encoding:\r\n",
    "Connection: close\r\n",
    "0\r\n\r\n",
    "ffffffffffffffff",
  ),
);

/** Most edits land beside a delimiter, since one in the middle of a value changes little. */
function edit(text, { place, atDelimiter, removed, inserted }) {
  const marks = atDelimiter ? [...text.matchAll(/(?<=[\n :;])|(?=[\r :;])/g)] : [];
  const index = marks.length > 0 ? marks[place % marks.length].index : place % (text.length + 1);
  return text.slice(0, index) + inserted + text.slice(index + removed);
}

/** The text of a pipeline after up to three small edits. */
export const mutatedText = fc.tuple(
  pipeline,
  fc.array(
    fc.record({
      place: fc.noBias(fc.nat(1 << 20)),
      atDelimiter: fc.constantFrom(true, true, false),
      removed: fc.constantFrom(0, 0, 1, 2),
      inserted: insertion,
    }),
    { minLength: 1, maxLength: 3 },
  ),
).map(([requests, edits]) => edits.reduce(edit, requests.map(({ text }) => text).join("")));

/** Sizes of pieces, for `cut`. */
export const sizes = fc.array(
  fc.oneof(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 1, max: 40_000 })),
  { minLength: 1, maxLength: 6 },
);
