// What is asked of the servers, and what each must answer.

export interface Workload {
  readonly name: string;
  readonly method: string;
  readonly target: string;
  readonly headers?: Record<string, string>;
  readonly body?: string;
  /** Requests in each write. */
  readonly depth?: number;
  readonly answer: { status: number; headers: Record<string, string>; body: string };
  /** The servers that take part. The first is ours, and the second the one that ratios are to. */
  readonly servers: readonly string[];
  /** Tells the servers which variant this is. */
  readonly env?: Record<string, string>;
}

const PEERS = ["amoeba", "Hono", "Deno.serve", "Bun", "Fastify", "Oak"];
const JSON_TYPE = { "Content-Type": "application/json" };
const BYTES_TYPE = { "Content-Type": "application/octet-stream" };
const MEBIBYTE = "a".repeat(1024 * 1024);

const USER = JSON.stringify({
  name: "Ada Example",
  email: "ada@example.com",
  age: 36,
  tags: ["admin", "ops"],
  address: { city: "London", zip: "N1 9GU" },
});

export const HELLO: Workload = {
  name: "hello",
  method: "GET",
  target: "/count",
  answer: { status: 200, headers: JSON_TYPE, body: '{"count":0}' },
  servers: [...PEERS, "ceiling"],
};

const API: Workload = {
  name: "api",
  method: "POST",
  target: "/api/users/42?v=1",
  headers: {
    ...JSON_TYPE,
    "X-Api-Key": "secret",
    "User-Agent": "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) " +
      "Chrome/156.0.0.0 Safari/537.36",
    "Accept": "*/*",
    "Accept-Language": "en-GB,en;q=0.9",
    "Origin": "http://localhost",
    "Referer": "http://localhost/app",
    "Cookie": "sid=0123456789abcdef0123456789abcdef; theme=dark",
    "Sec-Fetch-Mode": "cors",
  },
  body: USER,
  answer: {
    status: 201,
    headers: { ...JSON_TYPE, "X-Served-By": "api" },
    body: `{"id":"42","v":"1","user":${USER}}`,
  },
  servers: [...PEERS, "ceiling"],
};

export const WORKLOADS: readonly Workload[] = [
  API,
  { ...API, name: "api-async", servers: PEERS, env: { ASYNC: "1" } },
  HELLO,
  { ...HELLO, name: "pipelined", depth: 16 },
  {
    name: "upload",
    method: "POST",
    target: "/upload",
    headers: BYTES_TYPE,
    body: MEBIBYTE,
    answer: { status: 200, headers: JSON_TYPE, body: `{"size":${MEBIBYTE.length}}` },
    servers: PEERS,
  },
  {
    name: "download",
    method: "GET",
    target: "/download",
    answer: { status: 200, headers: BYTES_TYPE, body: MEBIBYTE },
    servers: PEERS,
  },
  {
    name: "durable",
    method: "POST",
    target: "/notes",
    headers: JSON_TYPE,
    body: '{"text":"buy milk"}',
    answer: { status: 201, headers: JSON_TYPE, body: '{"saved":true}' },
    servers: ["amoeba", "Hono"],
  },
  { ...API, name: "routes", servers: ["1,000 routes", "10 routes"] },
];

/** Throws unless the server gives the workload's answer, and refuses it without the key. */
export async function checkAnswer(workload: Workload, server: string, url: string): Promise<void> {
  const { method, target, headers, body, answer } = workload;
  const expect = (what: string, found: unknown, expected: unknown) => {
    if (found === expected) return;
    const [a, b] = [found, expected].map((value) => String(value).slice(0, 200));
    throw new Error(`Cannot measure ${server} on ${workload.name}: its ${what} is ${a}, not ${b}`);
  };
  const response = await fetch(url + target, { method, headers, body });
  expect("status", response.status, answer.status);
  expect("body", await response.text(), answer.body);
  for (const [name, value] of Object.entries(answer.headers)) {
    expect(name, response.headers.get(name)?.split(";")[0], value);
  }
  if (headers?.["X-Api-Key"] === undefined || server === "ceiling") return;
  const refused = await fetch(url + target, { method, body });
  await refused.body?.cancel();
  expect("status without the key", refused.status, 401);
}
