// One poll in the database. It keeps no totals in memory, so processes can share a file.
import { createHash } from "node:crypto";
import type { DatabaseSync, StatementSync } from "node:sqlite";

/** One of the answers. */
export interface Option {
  readonly id: number;
  readonly label: string;
}

/** What `GET /poll`, `POST /vote` and each event give. */
export interface Results {
  readonly question: string;
  readonly options: readonly (Option & { readonly votes: number })[];
  readonly total: number;
}

/** A question, its options and their votes. */
export class Poll {
  readonly question: string;
  /** In the order in which they were given. */
  readonly options: readonly Option[];
  /** Changes with the question and the options, so that a page can say which poll it shows. */
  readonly tag: string;

  readonly #id: number;
  readonly #vote: StatementSync;
  readonly #choice: StatementSync;
  readonly #votes: StatementSync;

  /** Takes the id that `resumeOrStart` gave for this question and these labels. */
  constructor(db: DatabaseSync, id: number, question: string, labels: readonly string[]) {
    const option = db.prepare("SELECT id FROM options WHERE poll_id = ? AND label = ?");
    this.#id = id;
    this.question = question;
    this.options = labels.map((label) => ({ id: option.get(id, label)!.id as number, label }));
    this.tag = createHash("sha256").update(JSON.stringify([question, this.options])).digest("hex");

    this.#vote = db.prepare(`
      INSERT INTO votes (poll_id, voter, option_id) VALUES (?, ?, ?)
      ON CONFLICT DO UPDATE SET option_id = excluded.option_id WHERE option_id != excluded.option_id
    `);
    this.#choice = db.prepare("SELECT option_id FROM votes WHERE poll_id = ? AND voter = ?");
    this.#votes = db.prepare("SELECT votes FROM options WHERE id = ?");
  }

  /** Casts a vote, in place of the voter's earlier one. */
  vote(voter: string, optionId: number): void {
    this.#vote.run(this.#id, voter, optionId);
  }

  /** The id of the option that this voter chose, or null. */
  choiceOf(voter: string): number | null {
    return this.#choice.get(this.#id, voter)?.option_id as number ?? null;
  }

  /** The totals as they stand. */
  results(): Results {
    const options = this.options.map(({ id, label }) => {
      return { id, label, votes: this.#votes.get(id)!.votes as number };
    });
    const total = options.reduce((sum, option) => sum + option.votes, 0);
    return { question: this.question, options, total };
  }
}

/** The id of the poll that has this question and these labels, in any order; else of a new one. */
export function resumeOrStart(
  db: DatabaseSync,
  question: string,
  labels: readonly string[],
): number {
  db.exec("BEGIN IMMEDIATE");
  const id = findPoll(db, question, labels) ?? addPoll(db, question, labels);
  db.exec("COMMIT");
  return id;
}

function findPoll(db: DatabaseSync, question: string, labels: readonly string[]): number | null {
  const labelsOf = db.prepare("SELECT label FROM options WHERE poll_id = ?");
  const wanted = new Set<unknown>(labels);
  for (const { id } of db.prepare("SELECT id FROM polls WHERE question = ?").all(question)) {
    const rows = labelsOf.all(id);
    if (rows.length === wanted.size && rows.every((row) => wanted.has(row.label))) {
      return Number(id);
    }
  }
  return null;
}

function addPoll(db: DatabaseSync, question: string, labels: readonly string[]): number {
  const { lastInsertRowid: id } = db.prepare(
    "INSERT INTO polls (question, created_at) VALUES (?, ?)",
  )
    .run(question, Date.now());
  const addOption = db.prepare("INSERT INTO options (poll_id, label) VALUES (?, ?)");
  for (const label of labels) addOption.run(id, label);
  return Number(id);
}
