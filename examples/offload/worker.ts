// The work itself. Each thread of the pool loads this module.

export interface Job {
  below: number;
  /** Shared with the main thread, which sets its one element when nobody waits for the result. */
  cancelled: Int32Array;
}

function isPrime(n: number): boolean {
  for (let divisor = 2; divisor * divisor <= n; divisor++) {
    if (n % divisor === 0) return false;
  }
  return true;
}

/** How many primes there are below a number, by trial division; null if the job was cancelled. */
export default function countPrimes({ below, cancelled }: Job): number | null {
  let count = 0;
  for (let n = 2; n < below; n++) {
    if (Atomics.load(cancelled, 0) !== 0) return null;
    if (isPrime(n)) count++;
  }
  return count;
}
