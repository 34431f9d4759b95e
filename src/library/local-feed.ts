import type { FeedEvent, Request } from '../client/protocol.js';
import { Subscriptions as Listeners } from '../client/subscriptions.js';
import type { Market } from '../core/market/market.js';
import { textOf } from '../outputs/feed/frames.js';
import type { Recipient } from '../outputs/feed/recipient.js';
import type { Followed } from '../outputs/feed/subscriber.js';
import { Subscriptions } from '../outputs/feed/subscriptions.js';
import { inOneStep, Lane, type Steps, Turns } from '../util/turns.js';

/**
 * The feed's subscriptions and the client's, joined with no socket between them. An event crosses at once, so this
 * subscriber is never behind. Listeners run later, in tasks of their own, and so never inside the sync.
 */
export class LocalFeed implements Recipient {
  readonly isBehind = false;
  readonly handsOver = false;
  readonly listeners: Listeners;
  private readonly feed: Subscriptions;
  private readonly jobs = new Lane(new Turns());
  private isOpen = true;

  constructor(
    private readonly market: Market,
    onError: ((error: Error) => void) | undefined,
  ) {
    const report = (message: string): void => queueMicrotask(() => onError?.(new Error(message)));
    this.feed = new Subscriptions(market, Infinity);
    this.listeners = new Listeners({ report, distrust: report });
  }

  get owedCount(): number {
    return this.jobs.length;
  }

  /** After the caller has blocked the event loop, anything can come ahead of the sources' timers. */
  readonly review = (): void => this.market.review(performance.now());

  readonly sendRequests = (): void => {
    for (let request: Request | undefined; (request = this.listeners.nextRequest());)
      this.later(this.feed.handle(this, request));
  };

  close(): void {
    this.isOpen = false;
  }

  startOver(): void {
    this.listeners.disconnected('a name has turned out to fit several books');
    this.later(this.feed.removeAll(this));
    this.listeners.connected();
    this.sendRequests();
  }

  reply(event: object): void {
    this.listeners.handle(event as FeedEvent);
    this.sendRequests();
  }

  deliver(_topic: Followed, frame: Buffer): void {
    this.reply(JSON.parse(textOf(frame)) as object);
  }

  sendCurrent(topic: Followed, missed?: number): void {
    const frame = topic.current(missed);
    if (frame) this.deliver(topic, frame);
  }

  owe(makeEvent: () => void): void {
    this.later(inOneStep(makeEvent));
  }

  isAboutToMiss(): boolean {
    return false;
  }

  forget(): void {
    // It has missed nothing.
  }

  private later(job: Steps): void {
    this.jobs.addForLater(this.whileOpen(job));
  }

  private *whileOpen(job: Steps): Steps {
    while (this.isOpen) {
      this.review();
      if (job.next().done) return;
      yield;
    }
  }
}
