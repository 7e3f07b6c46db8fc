// The most that a server on Deno.listen can do: it parses nothing, and answers each read with
// fixed bytes.
const reply = new TextEncoder().encode(Deno.env.get("REPLY"));
const port = Number(Deno.env.get("PORT"));

async function serve(conn: Deno.TcpConn): Promise<void> {
  const buffer = new Uint8Array(4096);
  conn.setNoDelay(true);
  while (await conn.read(buffer) !== null) await conn.write(reply);
}

for await (const conn of Deno.listen({ hostname: "127.0.0.1", port })) {
  serve(conn).catch(() => {}).finally(() => conn.close());
}
