// The command line and the environment.

const DEFAULT_POLL = ["What's for lunch?", "Pizza", "Sushi", "Tacos", "Salad"];

/** What `--help` prints. */
export const USAGE = `Usage: deno task example:poll ["Question?" Option1 Option2 …]

Serves a poll with live results. Quote a question or an option that has spaces.
Without arguments it asks "${DEFAULT_POLL[0]}". The same question and options
bring back their votes; others start a new poll and keep the old one.

Environment:
  HOST     where to listen; 0.0.0.0 lets your network in  (default 127.0.0.1)
  PORT     the port; 0 picks a free one                   (default 3000)
  POLL_DB  the SQLite file that keeps the votes           (default poll.db)`;

/** What to ask, where to listen, and where the votes are kept. */
export interface Settings {
  readonly question: string;
  readonly labels: readonly string[];
  readonly address: string;
  readonly database: string;
}

/** Reads the settings, and throws for bad ones. Gives null if the user asks for help. */
export function readSettings(args: readonly string[]): Settings | null {
  if (args[0] === "--") args = args.slice(1);
  if (args.includes("--help") || args[0] === "-h") return null;
  const flag = args.find((arg) => /^--[a-z]/i.test(arg));
  if (flag) throw refusal(`there is no flag ${JSON.stringify(flag)}; see --help`);

  const [question, ...labels] = (args.length > 0 ? args : DEFAULT_POLL).map(tidy);
  if (isBlank(question)) throw refusal("the question is blank");
  if (labels.length < 2) {
    throw refusal(`give a question and at least two options, as in "Lunch?" Pizza Sushi`);
  }
  const seen = new Set<string>();
  for (const label of labels) {
    if (isBlank(label)) throw refusal(`option ${seen.size + 1} is blank`);
    if (seen.has(label)) throw refusal(`the option ${JSON.stringify(label)} is given twice`);
    seen.add(label);
  }
  return {
    question,
    labels,
    address: readAddress(),
    database: Deno.env.get("POLL_DB") || "poll.db",
  };
}

/**
 * One spelling for texts that read the same: without the invisible breaks that pasting brings along,
 * with single spaces, in NFC. Stored polls are found by it, so it is part of the format.
 */
function tidy(text: string): string {
  return text.replace(/[\u00ad\u200b\u2060\ufeff]/g, "").replace(/[\s\p{Cc}]+/gu, " ").trim()
    .normalize("NFC");
}

function isBlank(text: string): boolean {
  return /^[ \p{Default_Ignorable_Code_Point}]*$/u.test(text);
}

function readAddress(): string {
  const host = Deno.env.get("HOST")?.trim() || "127.0.0.1";
  const port = Deno.env.get("PORT")?.trim() || "3000";
  if (!/^\d+$/.test(port) || Number(port) > 65535) {
    throw refusal(`PORT must be a number from 0 to 65535, found ${JSON.stringify(port)}`);
  }
  const address = /^[^[].*:.*:|^::/.test(host) ? `[${host}]:${port}` : `${host}:${port}`;
  if (/^([\w.-]+|\[[\w:.%]+\]):\d+$/.test(address)) return address;
  throw refusal(`HOST must be a name or an IP address alone, found ${JSON.stringify(host)}`);
}

function refusal(reason: string): Error {
  return new Error(`Cannot start the poll: ${reason}`);
}
