import type { Recipient } from './recipient.js';
import type { Topic } from './topic.js';

/** In deltas. It is a count and not a time, so that a gateway with few topics never merges two. */
const COST_IN_A_TURN = 64;

/**
 * Decides when the `book` channel's events are made. The first topics of a turn make theirs at once, for every diff.
 * The others wait their turn, so that a tick of all books holds up nobody.
 */
export class DepthWork {
  private readonly admitted = new Set<Topic>();
  private spent = 0;

  /** With `isLossless`, none waits, as its diffs would be merged meanwhile. */
  constructor(private readonly isLossless: boolean = false) {}

  admits(topic: Topic, cost: number): boolean {
    if (this.isLossless || this.admitted.has(topic)) return true;
    if (this.spent >= COST_IN_A_TURN) return false;
    if (this.admitted.size === 0) setImmediate(this.endTurn);
    this.admitted.add(topic);
    this.spent += cost;
    return true;
  }

  private readonly endTurn = (): void => {
    this.admitted.clear();
    this.spent = 0;
  };
}

/** So nobody waits behind a subscriber who takes every book. */
export function leastOwedOf({ subscribers }: Topic): Recipient | undefined {
  let least: Recipient | undefined;
  for (const subscriber of subscribers) {
    if (subscriber.owedCount === 0) return subscriber;
    if (!least || subscriber.owedCount < least.owedCount) least = subscriber;
  }
  return least;
}
