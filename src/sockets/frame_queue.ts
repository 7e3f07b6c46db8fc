// The frames that a socket has still to write. They are shared with the other sockets of a feed, and
// so is the array that several are joined into.
import { allocate } from "../http1/slab.ts";

/** Frames are joined up to this size. */
export const JOIN_SIZE = 64 * 1024;
/** So many frames are joined early: each costs an object, and keeps the slab that it was cut from. */
const MAX_LOOSE = 32;

const latest = { frames: [] as Uint8Array[], joined: new Uint8Array(0) };

function isLatest(frames: Uint8Array[]): boolean {
  if (frames.length !== latest.frames.length) return false;
  for (let i = 0; i < frames.length; i++) if (frames[i] !== latest.frames[i]) return false;
  return true;
}

function join(frames: Uint8Array[], size: number, make: typeof allocate): Uint8Array {
  if (frames.length === 1) return frames[0];
  if (isLatest(frames)) return latest.joined;
  const joined = make(size);
  for (let i = 0, at = 0; i < frames.length; at += frames[i++].length) joined.set(frames[i], at);
  latest.frames = frames;
  return latest.joined = joined;
}

const ownArray = (size: number) => new Uint8Array(size);

export class FrameQueue {
  /** Runs of whole frames, oldest first. An idle socket keeps neither array. */
  #runs: Uint8Array[] | null = null;
  /** The frames after those, not yet joined. */
  #loose: Uint8Array[] | null = null;
  #looseSize = 0;
  size = 0;

  add(frame: Uint8Array): void {
    if (this.#loose !== null) {
      if (this.#loose.length === MAX_LOOSE || this.#looseSize + frame.length > JOIN_SIZE) {
        (this.#runs ??= []).push(this.#takeLoose(ownArray));
      }
    }
    if (this.#loose === null) this.#loose = [frame];
    else this.#loose.push(frame);
    this.#looseSize += frame.length;
    this.size += frame.length;
  }

  #takeLoose(make: typeof allocate): Uint8Array {
    const run = join(this.#loose!, this.#looseSize, make);
    this.#loose = null;
    this.#looseSize = 0;
    return run;
  }

  /** The next whole frames, for one write. The queue must not be empty. */
  take(): Uint8Array {
    const bytes = this.#runs === null ? this.#takeLoose(allocate) : this.#takeRuns(this.#runs);
    this.size -= bytes.length;
    return bytes;
  }

  #takeRuns(runs: Uint8Array[]): Uint8Array {
    let count = 1, size = runs[0].length;
    while (count < runs.length && size + runs[count].length <= JOIN_SIZE) {
      size += runs[count++].length;
    }
    const taken = runs.splice(0, count);
    if (runs.length > 0) return join(taken, size, allocate);
    this.#runs = null;
    if (this.#loose !== null && size + this.#looseSize <= JOIN_SIZE) {
      size += this.#looseSize;
      taken.push(...this.#loose);
      this.#loose = null;
      this.#looseSize = 0;
    }
    return join(taken, size, allocate);
  }

  clear(): void {
    this.#runs = this.#loose = null;
    this.size = this.#looseSize = 0;
  }
}
