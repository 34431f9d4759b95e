import type { TrueBook } from './true-book.js';

/** The book's state after one diff. */
export interface Moment {
  lastId: number;
  /** By `performance.now()`. */
  at: number;
  eventTime: number;
}

/** When a book stood at each id of its history: by `performance.now()`, and by the event times of its messages. */
export class Timeline {
  private readonly idsByEventTime = new Map<number, number>();
  /** When each diff was made, and the last id in it that changed the best levels. */
  private readonly diffs: (Moment & { topId: number })[] = [];
  private stampedAt: number;

  constructor(
    private readonly book: Pick<TrueBook, 'oldestId'>,
    private readonly history: number,
    private lastStamp: number,
  ) {
    this.stampedAt = lastStamp;
  }

  add(lastId: number, topId: number, eventTime: number): void {
    const { diffs } = this;
    diffs.push({ lastId, at: performance.now(), topId, eventTime });
    while (diffs[0].lastId < this.book.oldestId) diffs.shift();
  }

  /** An event time near `now` that no other message has. */
  stamp(id: number, now: number): number {
    let time = now < this.stampedAt ? now : Math.max(now, this.lastStamp + 1);
    while (this.idsByEventTime.has(time)) time++;
    this.stampedAt = now;
    this.idsByEventTime.set(time, id);
    for (const [oldTime, oldId] of this.idsByEventTime) {
      if (oldId >= this.book.oldestId && this.idsByEventTime.size <= this.history + 1) break;
      this.idsByEventTime.delete(oldTime);
    }
    return (this.lastStamp = time);
  }

  idStamped(eventTime: number): number | undefined {
    return this.idsByEventTime.get(eventTime);
  }

  idAt(time: number): number {
    const { oldestId } = this.book;
    return Math.max(this.diffs.findLast(({ at }) => at <= time)?.lastId ?? oldestId, oldestId);
  }

  /** The state at `time`, or the oldest that is remembered, and all the later ones. */
  since(time: number): Moment[] {
    const first = this.diffs.findLastIndex(({ at }) => at <= time);
    if (first >= 0) return this.diffs.slice(first);
    return [{ lastId: this.book.oldestId, at: -Infinity, eventTime: 0 }, ...this.diffs];
  }

  passedAt(id: number, what: 'book' | 'top'): number {
    const reached = this.diffs.findLastIndex(({ lastId }) => lastId <= id);
    const later = this.diffs.slice(reached + 1);
    return later.find(({ topId }) => what === 'book' || topId > id)?.at ?? Infinity;
  }
}
