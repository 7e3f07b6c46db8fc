import { assert, assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { findProgram, testUnless } from "../support/needs.ts";
import { rowsOf, testWithPostgres } from "../support/postgres.ts";
import { ROOT, runProgram, startExample } from "../support/program.ts";
import { findPostgres } from "../../examples/launcher/postgres.ts";

/** SIGKILL would leave the programs that the example has started behind, so this interrupts it. */
async function startBooking(env) {
  const example = await startExample("booking", { env: { DATABASE_URL: "", ...env } });
  const replicas = [...example.output.stdout.matchAll(/on (\S+), process (\d+)/g)]
    .map(([, address, pid]) => ({ url: `http://${address}`, pid: Number(pid) }));
  let stopping;
  const stop = () => stopping ??= (example.child.kill("SIGINT"), example.exited);
  return { url: example.url, output: example.output, replicas, stop, [Symbol.asyncDispose]: stop };
}

async function book(url, seat, buyer) {
  const body = JSON.stringify({ buyer });
  const response = await fetch(`${url}/seats/${seat}`, { method: "PUT", body });
  await response.arrayBuffer();
  return response.status;
}

testWithPostgres(
  "1,000 racing bookings sell 100 seats once each, through a killed replica and a database crash",
  async (cluster) => {
    await using booking = await startBooking({ DATABASE_URL: cluster.url });
    const acknowledged = [], refused = [];
    let next = 0, retries = 0, restart;
    const deadline = performance.now() + 120_000;
    async function buy(seat, buyer) {
      let status;
      while ((status = await book(booking.url, seat, buyer)) >= 502) {
        assert(performance.now() < deadline, booking.output.stderr);
        retries++;
        await new Promise((resolve) => setTimeout(resolve, 50));
      }
      assert([200, 201, 409].includes(status), `${status}: ${booking.output.stderr}`);
      (status === 409 ? refused : acknowledged).push({ seat, buyer });
      const answered = acknowledged.length + refused.length;
      if (answered === 300) restart = cluster.stop("SIGQUIT").then(() => cluster.start());
      if (answered === 650) Deno.kill(booking.replicas[0].pid, "SIGKILL");
    }
    // The ten buyers of a seat come together, so seats are fought over before, in and after each fault.
    await Promise.all(Array.from({ length: 100 }, async () => {
      while (next < 1000) await buy(Math.floor(next / 10) + 1, `buyer ${next++}`);
    })).finally(() => restart);

    acknowledged.sort((a, b) => a.seat - b.seat);
    assertEquals([acknowledged.length, refused.length], [100, 900]);
    assertEquals(await rowsOf(cluster.url, "SELECT * FROM seats ORDER BY seat"), acknowledged);
    assertEquals(await (await fetch(`${booking.url}/seats`)).json(), acknowledged);
    assert(retries > 0);
    assertStringIncludes(booking.output.stdout, "Stopped replica 1");
  },
  ["nginx"],
);

testUnless(
  !(findProgram("nginx") && findPostgres()) && "needs nginx and PostgreSQL",
  "one command starts everything, and an interrupt removes it all",
  async () => {
    const TMPDIR = await Deno.makeTempDir();
    try {
      await Deno.chmod(TMPDIR, 0o755);
      await using booking = await startBooking({ TMPDIR });
      const [first, second] = booking.replicas;
      assert(booking.url.startsWith("http://127.0.0.1:"));
      assertEquals(await book(first.url, 7, "Zoë"), 201);
      assertEquals(await book(second.url, 7, " Zoe\u0308\r\n"), 200);
      assertEquals(await book(booking.url, 7, "bob"), 409);
      for (const seat of [0, 101, "x", "9".repeat(20)]) {
        assertEquals(await book(booking.url, seat, "bob"), 404);
      }
      for (const buyer of ["", 3, "a\0b", "a".repeat(201)]) {
        assertEquals(await book(booking.url, 8, buyer), 422);
      }

      assertEquals((await booking.stop()).code, 0);
      assertEquals([[...Deno.readDirSync(TMPDIR)], booking.output.stderr], [[], ""]);
      for (const { url } of [booking, first, second]) await assertRejects(() => fetch(url));
    } finally {
      await Deno.remove(TMPDIR, { recursive: true });
    }
  },
);

testUnless(
  !findProgram("nginx") && "needs nginx",
  "a bad PORT or DATABASE_URL, or a missing program, is named",
  async () => {
    const failure = async (env, flags = []) => {
      const args = ["run", "-A", ...flags, `${ROOT}examples/booking/main.ts`];
      const { code, stderr } = await runProgram(Deno.execPath(), args, {
        env: { PORT: "0", ...env },
      });
      assertEquals(code, 1);
      return stderr;
    };
    assertStringIncludes(await failure({ DATABASE_URL: "x", PORT: "http" }), "PORT must be");
    assertStringIncludes(await failure({ DATABASE_URL: "x" }), "Cannot use DATABASE_URL");
    assertStringIncludes(
      await failure({ DATABASE_URL: "", PATH: "/nowhere" }, ["--deny-read=/usr/sbin,/usr/lib"]),
      "missing nginx (apt install nginx) and PostgreSQL's initdb",
    );
  },
);
