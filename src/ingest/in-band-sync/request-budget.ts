import { SlidingWindow } from '../../util/sliding-window.js';
import type { RateLimit } from '../../exchanges/adapter.js';

/** Whoever waits asks at every tick. One that has stopped is closed, or needs nothing any more. */
const ABSENT_AFTER_MS = 250;

/** The requests that all connections to a venue may make together. They take turns, and a new connection goes first. */
export class RequestBudget {
  private readonly sent: SlidingWindow;
  private readonly limit: number;
  /** In the order of their coming. */
  private readonly waiting = new Map<object, { isNew: boolean; askedAt: number }>();

  constructor(limit: RateLimit | undefined) {
    this.sent = new SlidingWindow(limit?.spanMs ?? 0);
    this.limit = limit?.count ?? Infinity;
  }

  /** Whether `asker` may now send `count` requests, in one go if they can ever fit. If not, it has a place in the queue. */
  admits(asker: object, count: number, isNew: boolean, now: number): boolean {
    const { waiting } = this;
    waiting.set(asker, { isNew, askedAt: now });
    for (const [other, { askedAt }] of waiting) if (now - askedAt > ABSENT_AFTER_MS) waiting.delete(other);
    const queue = [...waiting];
    const [first] = queue.find(([, place]) => place.isNew) ?? queue[0];
    return first === asker && this.hasRoom(Math.min(count, this.limit), now) && waiting.delete(asker);
  }

  /** Whether there is room that no new connection is waiting for. The exchange closes one that does not subscribe soon. */
  hasRoomToSpare(count: number, now: number): boolean {
    const isWanted = [...this.waiting.values()].some(
      ({ isNew, askedAt }) => isNew && now - askedAt <= ABSENT_AFTER_MS,
    );
    return !isWanted && this.hasRoom(count, now);
  }

  hasRoom(count: number, now: number): boolean {
    return this.sent.count(now) + count <= this.limit;
  }

  spend(now: number): void {
    this.sent.take(Infinity, now);
  }
}
