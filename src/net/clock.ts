// One coarse timer for all connections, whose deadlines are then plain numbers. Time counts only in
// ticks, so a spell in which a handler blocked the process is not held against any client.

const MIN_PERIOD = 2;
const MAX_PERIOD = 250;

export class Clock {
  readonly period: number;
  now = 0;
  /** The `Date` header line (RFC 9110 §6.6.1). */
  dateLine = "";
  readonly #timer: ReturnType<typeof setInterval>;

  /** `shortest` is the shortest time that it must measure. */
  constructor(shortest: number, onTick: () => void) {
    this.period = Math.min(MAX_PERIOD, Math.max(MIN_PERIOD, Math.floor(shortest / 8)));
    this.#readDate();
    this.#timer = setInterval(() => {
      this.now += this.period;
      this.#readDate();
      onTick();
    }, this.period);
  }

  #readDate(): void {
    this.dateLine = `Date: ${new Date().toUTCString()}\r\n`;
  }

  /** A deadline that is at least `duration` away, however much of this tick has passed. */
  after(duration: number): number {
    return this.now + this.period + duration;
  }

  stop(): void {
    clearInterval(this.#timer);
  }
}
