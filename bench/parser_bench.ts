// RequestParser beside http-parser-js. Each keeps one parser, as a connection does, and reads the
// path and one header of every request.
import { Buffer } from "node:buffer";
import peer from "http-parser-js";
import { RequestParser } from "../mod.ts";

const BROWSER = [
  "GET /products/42?sort=price HTTP/1.1",
  "Host: shop.example.com",
  "Connection: keep-alive",
  "Upgrade-Insecure-Requests: 1",
  "User-Agent: Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) " +
  "Chrome/156.0.0.0 Safari/537.36",
  "Accept: text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8",
  "Sec-Fetch-Site: same-origin",
  "Sec-Fetch-Mode: navigate",
  "Accept-Encoding: gzip, deflate, br, zstd",
  "Accept-Language: en-GB,en;q=0.9",
  "Cookie: sid=0123456789abcdef0123456789abcdef; theme=dark; lang=en-GB",
  "\r\n",
].join("\r\n");

const POST = "POST /users HTTP/1.1\r\nHost: shop.example.com\r\nContent-Type: application/json\r\n";
const BODY = '{"name":"Ada Example","email":"ada@example.com","age":36}';
const CHUNK = `${BODY.length.toString(16)}\r\n${BODY}\r\n`;

const INPUTS: Record<string, string[]> = {
  [`browser request, ${BROWSER.length} bytes`]: [BROWSER],
  "minimal GET": ["GET / HTTP/1.1\r\nHost: a\r\n\r\n"],
  "POST": [`${POST}Content-Length: ${BODY.length}\r\n\r\n${BODY}`],
  "chunked POST": [`${POST}Transfer-Encoding: chunked\r\n\r\n${CHUNK.repeat(8)}0\r\n\r\n`],
  "browser request in 32-byte fragments": BROWSER.match(/[^]{1,32}/g)!,
};

/** Gives a function that takes the pieces of one request and sums the lengths of what it read. */
function ours(): (pieces: Buffer[]) => number {
  const parser = new RequestParser();
  return (pieces) => {
    let sum = 0;
    for (const piece of pieces) {
      parser.push(piece);
      const request = parser.next();
      if (request === null) continue;
      sum += request.path.length + request.headers.get("host")!.length +
        (request.body?.length ?? 0);
    }
    return sum;
  };
}

function theirs(): (pieces: Buffer[]) => number {
  const { HTTPParser } = peer;
  const parser = new HTTPParser(HTTPParser.REQUEST);
  let sum = 0, body: Buffer[] = [];
  parser[HTTPParser.kOnHeadersComplete] = (
    { url, headers }: { url: string; headers: string[] },
  ) => {
    const query = url.indexOf("?");
    const host = headers.findIndex((name, i) => i % 2 === 0 && name.toLowerCase() === "host");
    sum += (query === -1 ? url : url.slice(0, query)).length + headers[host + 1].length;
  };
  parser[HTTPParser.kOnBody] = (piece: Buffer, start: number, length: number) => {
    body.push(piece.subarray(start, start + length));
  };
  parser[HTTPParser.kOnMessageComplete] = () => {
    if (body.length === 0) return;
    sum += Buffer.concat(body).length;
    body = [];
  };
  return (pieces) => {
    sum = 0;
    for (const piece of pieces) parser.execute(piece);
    return sum;
  };
}

for (const [group, texts] of Object.entries(INPUTS)) {
  const pieces = texts.map((text) => Buffer.from(text));
  const expected = theirs()(pieces);
  for (const [name, parse] of [["RequestParser", ours()], ["http-parser-js", theirs()]] as const) {
    // `deno bench` reads the clock around each call of a function that starts out slow, which adds
    // a third of a microsecond to each.
    for (let i = 0; i < 20_000; i++) parse(pieces);
    Deno.bench({ name, group, baseline: name === "RequestParser" }, () => {
      if (parse(pieces) !== expected) throw new Error(`${name} misread the ${group}`);
    });
  }
}
