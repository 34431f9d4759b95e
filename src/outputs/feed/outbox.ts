import { Batch } from './batch.js';
import type { Subscriber } from './subscriber.js';

/** Writes each socket once per event-loop turn, however many events the turn brought. */
export class Outbox {
  eventsSent = 0;
  stalledClients = 0;
  private waiting: Subscriber[] = [];
  private empty = new Batch();

  /** Returns the batch that the subscriber starts from. */
  enlist(subscriber: Subscriber): Batch {
    if (this.waiting.push(subscriber) === 1) setImmediate(this.flush);
    return this.empty;
  }

  readonly flush = (): void => {
    const { waiting } = this;
    this.waiting = [];
    this.empty = new Batch();
    for (const subscriber of waiting) this.eventsSent += subscriber.flush();
  };
}
