import { inOneStep, type Lane } from '../../util/turns.js';
import type { Topic } from './topic.js';

/** In deltas. It is a count and not a time, so that a gateway with few topics never merges two. */
const COST_IN_A_TURN = 64;

/**
 * Decides when the `book` channel's events are made. The first topics of a turn make theirs at once, for every diff.
 * The others wait their turn, so that a tick of all books holds up nobody.
 */
export class DepthWork {
  private readonly admitted = new Set<Topic>();
  private readonly queued = new Set<Topic>();
  private spent = 0;

  do(topic: Topic, cost: number, work: () => void): void {
    if (this.queued.has(topic)) return;
    if (this.admits(topic, cost)) return work();
    const lane = shortestLaneOf(topic);
    if (!lane) return;
    this.queued.add(topic);
    lane.addForLater(
      inOneStep(() => {
        this.queued.delete(topic);
        work();
      }),
    );
  }

  private admits(topic: Topic, cost: number): boolean {
    if (this.admitted.has(topic)) return true;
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

/** So a subscriber who takes every book delays only itself. */
function shortestLaneOf({ subscribers }: Topic): Lane | undefined {
  let shortest: Lane | undefined;
  for (const { lane } of subscribers) {
    if (lane.isIdle) return lane;
    if (!shortest || lane.length < shortest.length) shortest = lane;
  }
  return shortest;
}
