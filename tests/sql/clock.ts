/** Stops the clock that closes a batch, which a loaded machine could otherwise run out. */
export function stopClock() {
  let now = performance.now();
  performance.now = () => now;
  return { advance: (ms) => now += ms, [Symbol.dispose]: () => delete performance.now };
}
