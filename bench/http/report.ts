// Results as Markdown tables and as a chart. Servers keep the order in which they are given, since
// sorting would rank those whose spreads overlap.
import type { Sample } from "./load.ts";

export interface Row {
  readonly server: string;
  readonly samples: readonly Sample[];
  readonly peakMemory: number;
}

export interface Result {
  readonly workload: string;
  /** The server that ratios are to. */
  readonly base: string;
  readonly rows: readonly Row[];
}

function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

const rateOf = ({ samples }: Row) => median(samples.map(({ rate }) => rate));
const whole = (value: number) => Math.round(value).toLocaleString("en-US");

/** Half the range of the rates, as a share of their median. */
function spreadOf(row: Row): string {
  const rates = row.samples.map(({ rate }) => rate);
  return `±${whole((Math.max(...rates) - Math.min(...rates)) / 2 / rateOf(row) * 100)}%`;
}

/** A Markdown table whose first row is its head. */
export function table(rows: string[][]): string {
  const widths = rows[0].map((_, i) => Math.max(...rows.map((row) => row[i].length)));
  const rule = widths.map((width, i) => i === 0 ? "-".repeat(width) : "-".repeat(width - 1) + ":");
  return rows.toSpliced(1, 0, rule).map((row) => {
    const cells = row.map((cell, i) => i === 0 ? cell.padEnd(widths[i]) : cell.padStart(widths[i]));
    return `| ${cells.join(" | ")} |`;
  }).join("\n");
}

export function tableOf({ workload, base, rows }: Result): string {
  const baseRow = rows.find(({ server }) => server === base);
  const lines = rows.map((row) => {
    const p99s = row.samples.flatMap(({ p99 }) => p99 ?? []);
    return [
      row.server,
      whole(rateOf(row)),
      spreadOf(row),
      baseRow ? (rateOf(row) / rateOf(baseRow)).toFixed(2) : "-",
      p99s.length > 0 ? median(p99s).toFixed(1) : "-",
      median(row.samples.map(({ cpu }) => cpu)).toFixed(1),
      whole(row.peakMemory / 1e6),
    ];
  });
  return table([
    [workload, "req/s", "spread", `× ${base}`, "p99 ms", "CPU µs", "peak MB"],
    ...lines,
  ]);
}

const PANEL_WIDTH = 380;
const LABEL_WIDTH = 92;
const BAR_WIDTH = 165;
const LINE_HEIGHT = 20;

function panel({ workload, rows }: Result): string {
  const top = Math.max(...rows.map(rateOf));
  const bars = rows.map((row, i) => {
    const y = (i + 1) * LINE_HEIGHT, width = Math.ceil(rateOf(row) / top * BAR_WIDTH);
    const fill = /^amoeba$|routes$/.test(row.server) ? "#0b8a6f" : "#b4bcc6";
    const label = `${whole(rateOf(row))} ${spreadOf(row)}`;
    return `<text x="${LABEL_WIDTH - 8}" y="${y}" text-anchor="end">${row.server}</text>` +
      `<rect x="${LABEL_WIDTH}" y="${y - 12}" width="${width}" height="15" fill="${fill}"/>` +
      `<text x="${LABEL_WIDTH + width + 6}" y="${y}">${label}</text>`;
  });
  return [`<text font-weight="bold">${workload}, requests a second</text>`, ...bars].join("\n");
}

/** An SVG with one panel of bars per workload, two abreast. */
export function chartOf(results: readonly Result[]): string {
  let y = 30;
  const panels = results.map((result, i) => {
    const group = `<g transform="translate(${20 + i % 2 * PANEL_WIDTH} ${y})">\n${
      panel(result)
    }\n</g>`;
    const abreast = results.slice(i - i % 2, i + 1).map(({ rows }) => rows.length);
    if (i % 2 === 1 || i === results.length - 1) y += (Math.max(...abreast) + 2) * LINE_HEIGHT;
    return group;
  });
  const size = `width="${2 * PANEL_WIDTH + 20}" height="${y - LINE_HEIGHT}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="13">
<rect ${size} fill="#fff"/>\n${panels.join("\n")}\n</svg>\n`;
}
