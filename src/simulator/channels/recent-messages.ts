import type { Market } from '../market.js';
import { Random } from '../random.js';

/** Where a book's stream stood after one of its messages. */
export interface SentMessage {
  /** By `performance.now()`. */
  at: number;
  /** The id by which the true book of that moment can be read again. */
  updateId: number;
  serial: number;
  eventTime: number;
}

export const SNAPSHOT_AGE_MS = { least: 1000, most: 3000 };
/** Only a test that ticks by hand, much faster than the clock, reaches this. */
const MAX_KEPT = 1000;

/** The last seconds of a book's stream, from which Bybit answers a new subscription. */
export class RecentMessages {
  private messages: SentMessage[] = [];
  private readonly random: Random;

  constructor({ symbol, seed }: Market) {
    this.random = new Random(seed, `${symbol} snapshot ages`);
  }

  add(message: SentMessage): void {
    const { messages } = this;
    messages.push(message);
    const oldestNeeded = performance.now() - SNAPSHOT_AGE_MS.most;
    while (messages.length > MAX_KEPT || (messages.length > 1 && messages[1].at <= oldestNeeded))
      messages.shift();
  }

  clear(): void {
    this.messages = [];
  }

  /** Draws an age. The messages start with the one that was the latest so long ago. */
  draw(): { ageMs: number; messages: SentMessage[] } {
    const ageMs = this.random.between(SNAPSHOT_AGE_MS.least, SNAPSHOT_AGE_MS.most);
    const first = this.messages.findLastIndex(({ at }) => at <= performance.now() - ageMs);
    return { ageMs, messages: this.messages.slice(Math.max(first, 0)) };
  }
}
