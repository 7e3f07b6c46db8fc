// Checks what clients were told against what the store holds in the end.

/** `accounts` maps each key to its `{ state, log }`. Gives what is wrong, in words. */
export function violations({ ops, streams, surprises }, accounts) {
  const wrong = [...surprises];
  const logs = new Map(), byId = new Map(ops.map((op) => [op.id, op]));

  // Each key's turns were serial: they are numbered without a gap, and add up to its state.
  let sum = 0;
  for (const [key, { state, log }] of accounts) {
    const balance = log.reduce((total, [, { amount }]) => total + amount, 0);
    if (
      log.length !== state.turns || balance !== state.balance ||
      log.some(([n], at) => +n !== at + 1)
    ) {
      wrong.push(`not serial: the log of ${key} does not add up to ${JSON.stringify(state)}`);
    }
    const order = [null, ...log.map(([, { op }]) => op)], applied = new Set();
    for (const op of order.slice(1)) {
      if (applied.has(op)) wrong.push(`applied twice: ${op} on ${key}`);
      if (!byId.get(op.replace("rang ", ""))?.keys.includes(key)) wrong.push(`never asked: ${op}`);
      applied.add(op);
    }
    logs.set(key, { order, applied });
    sum += state.balance;
  }
  if (sum !== 0) wrong.push(`transfers add up to ${sum}`);

  const checkSeen = (who, { key, turn, last }) => {
    const kept = logs.get(key).order[turn];
    if (kept !== last) {
      wrong.push(`lost: ${who} saw ${last} as turn ${turn} of ${key}, not ${kept}`);
    }
  };

  for (const { id, kind, keys, outcome, seen = [] } of ops) {
    for (const one of seen) checkSeen(id, one);
    if (kind === "read") continue;
    const [first, second = first] = keys.map((key) => logs.get(key).applied.has(id));
    if (first !== second) wrong.push(`half a transfer: ${id}`);
    if (outcome === "kept" && !first) wrong.push(`lost: ${id} was acknowledged`);
    if (outcome === "undone" && first) wrong.push(`kept: ${id} was reported as undone`);
    if (kind === "schedule" && first !== logs.get(keys[0]).applied.has(`rang ${id}`)) {
      wrong.push(`the timer of ${id} ${first ? "was lost" : "rang, but was not kept"}`);
    }
  }

  // Nothing was answered from a stale cell: a turn comes after all that had been answered before it.
  const moments = ops.filter(({ seen }) => seen).flatMap((op) => [[op.began, op], [op.ended, op]]);
  const latest = new Map();
  for (const [time, op] of moments.sort((a, b) => a[0] - b[0])) {
    for (const { key, turn } of op.seen) {
      const known = latest.get(key) ?? 0;
      if (time === op.ended) latest.set(key, Math.max(known, turn));
      else if (turn < known + (op.kind === "read" ? 0 : 1)) {
        wrong.push(`stale: ${op.id} saw turn ${turn} of ${key} after turn ${known} was answered`);
      }
    }
  }

  for (const heard of streams) {
    heard.forEach((event, n) => {
      checkSeen("a listener", event);
      if (n > 0 && event.turn !== heard[n - 1].turn + 1) {
        wrong.push(
          `a gap: turn ${event.turn} of ${event.key} was heard after ${heard[n - 1].turn}`,
        );
      }
    });
  }
  return wrong;
}
