import { endOfPass } from "../runtime/delay.ts";

const MOST = 500;

/**
 * Makes one call of `work` from the asks of one pass, and from those that come while the last call
 * is under way. Asks keep their order. `work` gives an answer for each.
 */
export function gather<Ask, Answer>(
  work: (asks: Ask[]) => Promise<(Answer | Promise<Answer>)[]>,
): (ask: Ask) => Promise<Answer> {
  const waiting: { ask: Ask; answer: PromiseWithResolvers<Answer> }[] = [];
  let running = false;

  async function run(): Promise<void> {
    running = true;
    while (waiting.length > 0) {
      await endOfPass();
      const all = waiting.splice(0);
      for (let at = 0; at < all.length; at += MOST) {
        const taken = all.slice(at, at + MOST);
        await work(taken.map(({ ask }) => ask)).then(
          (answers) => taken.forEach(({ answer }, n) => answer.resolve(answers[n])),
          (error) => taken.forEach(({ answer }) => answer.reject(error)),
        );
      }
    }
    running = false;
  }

  return (ask) => {
    const answer = Promise.withResolvers<Answer>();
    waiting.push({ ask, answer });
    if (!running) run();
    return answer.promise;
  };
}
