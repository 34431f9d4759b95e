import { Batch } from './batch.js';

interface Sender {
  /** Sends what is due, and returns how many events that was. */
  flush(): number;
}

/** Writes each socket once per event-loop turn, however many events the turn brought. */
export class Outbox {
  eventsSent = 0;
  stalledClients = 0;
  private waiting: Sender[] = [];
  private empty = new Batch();

  /** Returns the batch that the subscriber starts from. */
  enlist(subscriber: Sender): Batch {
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
