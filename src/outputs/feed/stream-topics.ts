import { isSameTop } from '../../core/book/order-book.js';
import { copyTop, emptyTop, type Top } from '../../core/market/quotes.js';
import type { Trade } from '../../core/market/trades.js';
import { topMembers, tradeMembers } from '../../core/market/views.js';
import { textFrame } from './frames.js';
import type { Recipient } from './recipient.js';
import { Topic } from './topic.js';

/** The `bbo` channel of one book. */
export class BboTopic extends Topic {
  /** What subscribers hold. A quote and a diff often tell of the same change. */
  private readonly shown = emptyTop();
  /** What those held who fell behind. The best prices may be back there by the time they catch up. */
  private leftAt = new WeakMap<Recipient, Top>();

  override add(subscriber: Recipient): void {
    this.leftAt.delete(subscriber);
    super.add(subscriber);
  }

  current(): Buffer | undefined {
    const { bbo } = this.book.entry;
    if (!bbo) return undefined;
    copyTop(bbo, this.shown);
    return this.frameOf(bbo);
  }

  isAsLeftBy(subscriber: Recipient): boolean {
    const { bbo } = this.book.entry;
    const held = this.leftAt.get(subscriber);
    return bbo !== undefined && held !== undefined && isSameTop(bbo, held);
  }

  /** After a status, everyone is told again. */
  restart(): void {
    this.leftAt = new WeakMap();
    this.publish();
  }

  /** Tells subscribers of a change, if there is one. */
  follow(): void {
    const bbo = this.subscribers.size > 0 ? this.book.entry.bbo : undefined;
    if (!bbo || isSameTop(bbo, this.shown)) return;
    const frame = this.frameOf(bbo);
    for (const subscriber of this.subscribers) {
      if (subscriber.isAboutToMiss(this)) {
        const held = emptyTop();
        copyTop(this.shown, held);
        this.leftAt.set(subscriber, held);
      }
      subscriber.deliver(this, frame, 1);
    }
    copyTop(bbo, this.shown);
  }

  private frameOf(bbo: Top): Buffer {
    return textFrame(`{"type":"bbo",${topMembers(this.book.entry.name, bbo)}}`);
  }
}

/** The `trades` channel of one book. No trade stands for those before it, so whoever misses some is told how many. */
export class TradeTopic extends Topic {
  override add(subscriber: Recipient): void {
    super.add(subscriber);
    if (!subscriber.handsOver) return;
    const { name, trades } = this.book.entry;
    const last = trades.newest(1).at(0);
    const after = last ? { id: last.label ?? String(last.id), ts: last.time } : null;
    subscriber.reply({ type: 'trades-start', symbol: name, after });
  }

  /** `missed` is NaN if it is not known. */
  current(missed: number = 0): Buffer | undefined {
    if (missed === 0) return undefined;
    return textFrame(
      JSON.stringify({ type: 'gap', channel: 'trades', symbol: this.book.entry.name, missed }),
    );
  }

  sendTrade(trade: Trade): void {
    if (this.subscribers.size === 0) return;
    this.send(
      textFrame(`{"type":"trade","symbol":${JSON.stringify(this.book.entry.name)},${tradeMembers(trade)}}`),
    );
  }

  sendGap(missed: number): void {
    const frame = this.current(missed);
    if (frame) this.send(frame, missed);
  }
}
