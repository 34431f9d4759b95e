import { Turns } from '../../util/turns.js';
import { Batch } from './batch.js';
import { pingFrame } from './frames.js';
import { RunningClock } from './running-clock.js';

interface Sender {
  /** Sends what is due, and returns how many events that was. */
  flush(now: number): number;
}

export interface Ping {
  number: number;
  frame: Buffer;
}

/** Writes each socket once per event-loop turn, however many events the turn brought. */
export class Outbox {
  eventsSent = 0;
  stalledClients = 0;
  readonly clock = new RunningClock();
  /** The time that all clients' requests and deltas share. */
  readonly turns = new Turns();
  private waiting: Sender[] = [];
  private empty = new Batch();
  private pings = 0;
  private pingOfFlush: Ping | undefined;

  /** With `isLossless`, the source waits for the clients, so none is ever spared an event. */
  constructor(readonly isLossless: boolean = false) {}

  /** One for all who are due a ping in this flush, so that they still share their batch. */
  get sharedPing(): Ping {
    return (this.pingOfFlush ??= this.newPing());
  }

  newPing(): Ping {
    return { number: ++this.pings, frame: pingFrame(String(this.pings)) };
  }

  /** Returns the batch that the subscriber starts from. */
  enlist(subscriber: Sender): Batch {
    if (this.waiting.push(subscriber) === 1) setImmediate(this.flush);
    return this.empty;
  }

  readonly flush = (): void => {
    const { waiting } = this;
    this.waiting = [];
    this.empty = new Batch();
    this.pingOfFlush = undefined;
    const now = this.clock.now();
    for (const subscriber of waiting) this.eventsSent += subscriber.flush(now);
  };
}
