import { SlidingWindow } from '../../util/sliding-window.js';
import type { RateLimit } from '../../exchanges/adapter.js';

/** Whoever waits asks at every tick. One that has stopped is closed, or needs nothing any more. */
const ABSENT_AFTER_MS = 250;
/** A steady flow of probes would otherwise never leave room for several requests at once. */
const MAX_OVERTAKEN_MS = 3000;

/** The requests that all connections to a venue may make together. They take turns, and a new connection goes first. */
export class RequestBudget {
  private readonly sent: SlidingWindow;
  private readonly limit: number;
  /** In the order of their coming. */
  private readonly waiting = new Map<object, { isNew: boolean; since: number; askedAt: number }>();

  constructor(limit: RateLimit | undefined) {
    this.sent = new SlidingWindow(limit?.spanMs ?? 0);
    this.limit = limit?.count ?? Infinity;
  }

  /** Whether `asker` may now send `count` requests, in one go if they can ever fit. If not, it has a place in the queue. */
  admits(asker: object, count: number, isNew: boolean, now: number): boolean {
    const { waiting } = this;
    waiting.set(asker, { isNew, since: waiting.get(asker)?.since ?? now, askedAt: now });
    for (const [other, { askedAt }] of waiting) if (now - askedAt > ABSENT_AFTER_MS) waiting.delete(other);
    const queue = [...waiting];
    const [first] = queue.find(([, place]) => place.isNew) ?? queue[0];
    return first === asker && this.hasRoom(Math.min(count, this.limit), now) && waiting.delete(asker);
  }

  /** Whether a probe may go ahead of the queue. The exchange closes a new connection that does not subscribe soon. */
  hasRoomToSpare(count: number, now: number): boolean {
    const isWanted = [...this.waiting.values()].some(
      ({ isNew, since, askedAt }) =>
        (isNew || now - since > MAX_OVERTAKEN_MS) && now - askedAt <= ABSENT_AFTER_MS,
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
