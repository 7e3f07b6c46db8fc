/** Stops the clock that closes a batch, which a loaded machine could otherwise run out. */
export function stopClock() {
  const now = performance.now();
  performance.now = () => now;
  return { [Symbol.dispose]: () => delete performance.now };
}
