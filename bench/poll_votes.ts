// What a vote costs in the poll example at 1,000 and at 1,000,000 voters:
//
//   deno run -A bench/poll_votes.ts
//
// Votes go through the real routes and are committed to disk, with no socket to dilute a difference.
// The two polls take turns in short rounds, so that a noisy machine slows both alike.
import { sqliteTransactions } from "@amoeba/amoeba/sql";
import { openDatabase } from "../examples/poll/database.ts";
import { Poll, resumeOrStart } from "../examples/poll/poll.ts";
import { pollServer } from "../examples/poll/server.ts";
import { newVoter } from "../examples/poll/voter.ts";

const QUESTION = "Lunch?";
const LABELS = ["Pizza", "Sushi", "Tacos", "Salad"];
const ROUNDS = 31;
const VOTES_A_ROUND = 256;

function filledPoll(path: string, size: number) {
  const db = openDatabase(path);
  const id = resumeOrStart(db, QUESTION, LABELS);
  const transactions = sqliteTransactions(db);
  const poll = new Poll(db, id, QUESTION, LABELS);
  const server = pollServer("127.0.0.1:0", poll, transactions);
  const voters = Array.from({ length: size }, newVoter);
  const choices = new Uint8Array(size).fill(1);
  db.exec("BEGIN");
  for (const voter of voters) poll.vote(voter, 1);
  db.exec("COMMIT; PRAGMA wal_checkpoint(TRUNCATE)");
  const lastVoter = db.prepare("SELECT max(voter) AS voter FROM votes").get()!.voter;

  async function post(option: number, headers: HeadersInit): Promise<void> {
    const init = { method: "POST", body: `{"option":${option}}`, headers };
    const response = await server.fetch(new Request("http://localhost/vote", init));
    const text = await response.text();
    if (!response.ok) throw new Error(`A vote failed: ${text}`);
  }

  return {
    db,
    "new voter": () => post(2, {}),
    "changed vote"() {
      const index = Math.floor(Math.random() * size);
      choices[index] = choices[index] % LABELS.length + 1;
      return post(choices[index], { cookie: `poll_voter=${voters[index]}` });
    },
    /** Keeps the small poll small. */
    forgetNewVoters() {
      db.prepare("DELETE FROM votes WHERE poll_id = ? AND voter > ?").run(id, lastVoter);
      if (poll.results().total !== size) throw new Error("The totals are wrong");
    },
  };
}

async function microsecondsPerVote(vote: () => Promise<void>, clients: number): Promise<number> {
  const start = performance.now();
  await Promise.all(Array.from({ length: clients }, async () => {
    for (let i = 0; i < VOTES_A_ROUND / clients; i++) await vote();
  }));
  return 1000 * (performance.now() - start) / VOTES_A_ROUND;
}

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

const folder = Deno.makeTempDirSync();
try {
  const polls = [1000, 1_000_000].map((size) => filledPoll(`${folder}/${size}.db`, size));
  const table = [];
  for (const kind of ["new voter", "changed vote"] as const) {
    for (const clients of [1, 64]) {
      const times: number[][] = [[], []];
      for (let round = 0; round < ROUNDS; round++) {
        for (const which of round % 2 ? [0, 1] : [1, 0]) {
          times[which].push(await microsecondsPerVote(polls[which][kind], clients));
          polls[which].forgetNewVoters();
        }
      }
      const [small, large] = times.map(median);
      table.push({
        kind,
        clients,
        "µs at 1,000": Math.round(small),
        "µs at 1,000,000": Math.round(large),
        ratio: Number((large / small).toFixed(2)),
      });
    }
  }
  console.table(table);
  for (const { db } of polls) db.close();
} finally {
  Deno.removeSync(folder, { recursive: true });
}
