import type { Changes, StoredReply, StoredState, StoredTimer } from "../stores/store.ts";

function joined<V>(earlier: Map<string, V> | null, later: Map<string, V> | null) {
  if (earlier === null || later === null) return earlier ?? later;
  for (const [name, value] of later) earlier.set(name, value);
  return earlier;
}

/** Changes to one cell that are not in the store yet: those of a turn, or of a batch's turns. */
export class Delta implements Changes {
  cleared = false;
  state: StoredState | null = null;
  items: Map<string, string | null> | null = null;
  timers: Map<string, StoredTimer | null> | null = null;
  replies: Map<string, StoredReply> | null = null;
  /** For other replicas. */
  events: string[] | null = null;

  get isEmpty(): boolean {
    return this.state === null && !this.cleared && this.items === null && this.timers === null &&
      this.replies === null && this.events === null;
  }

  clear(): void {
    this.cleared = true;
    this.state = this.items = this.timers = null;
  }

  /** Takes over what `later` holds, which must not be used again. */
  absorb(later: Delta): void {
    if (later.cleared) this.clear();
    this.state = later.state ?? this.state;
    this.items = joined(this.items, later.items);
    this.timers = joined(this.timers, later.timers);
    this.replies = joined(this.replies, later.replies);
    if (this.events === null) this.events = later.events;
    else for (const event of later.events ?? []) this.events.push(event);
  }
}
