// The hall is one stop for Tab, and the arrow keys move within it.

export function moveByKeys(hall) {
  const rows = [...hall.children].map((row) => [...row.querySelectorAll("button")]);
  let stop = rows[0][0];
  stop.tabIndex = 0;
  hall.addEventListener("focusin", ({ target }) => {
    stop.tabIndex = -1;
    (stop = target).tabIndex = 0;
  });
  hall.addEventListener("keydown", (event) => {
    const y = rows.findIndex((row) => row.includes(stop)), x = rows[y].indexOf(stop);
    const moves = {
      ArrowLeft: rows[y][x - 1],
      ArrowRight: rows[y][x + 1],
      ArrowUp: rows[y - 1]?.[x],
      ArrowDown: rows[y + 1]?.[x],
      Home: rows[y][0],
      End: rows[y].at(-1),
    };
    if (!(event.key in moves) || event.altKey || event.metaKey) return;
    event.preventDefault();
    moves[event.key]?.focus();
  });
}
