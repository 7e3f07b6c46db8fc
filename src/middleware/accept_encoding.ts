import { tokenList } from "../http/syntax.ts";

/**
 * The coding that the client likes best (RFC 9110 §12.5.3), the earlier of `offered` in a tie; or
 * null for none. An unreadable weight counts as a refusal, since the plain body is always safe.
 */
export function chooseCoding<Coding extends string>(
  header: string | null,
  offered: readonly Coding[],
): Coding | null {
  const weights = new Map<string, number>();
  for (const member of tokenList(header)) {
    const [name, ...parameters] = member.split(";").map((part) => part.trim());
    const q = parameters.find((parameter) => /^q\s*=/.test(parameter))?.split("=")[1] ?? 1;
    weights.set(name === "x-gzip" ? "gzip" : name, Math.min(Number(q) || 0, 1));
  }
  const weightOf = (name: string) => weights.get(name) ?? weights.get("*") ?? 0;
  const best = offered.reduce((a, b) => weightOf(b) > weightOf(a) ? b : a);
  return weightOf(best) > 0 && weightOf(best) >= weightOf("identity") ? best : null;
}
