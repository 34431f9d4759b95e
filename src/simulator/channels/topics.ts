// The topics of quotes and trades, and the choice of a topic for a channel.
import type { StreamKind } from '../fault-plan.js';
import type { Publication } from '../market.js';
import type { Snapshot } from '../true-book.js';
import { BookTopic } from './book-topic.js';
import { FIRST_SERIAL, type Frames, type Setting, type Topic } from './topic.js';

class QuoteTopic implements Topic {
  private shown: Snapshot = { updateId: 0, bids: [], asks: [] };
  private serial = FIRST_SERIAL;
  private sentAt = 0;

  constructor(private readonly setting: Setting) {}

  greeting(isFirst: boolean): Frames[] {
    const { market } = this.setting;
    if (isFirst) this.shown = market.book.snapshot(1);
    return market.closed ? [] : [this.write(market.now(), true)];
  }

  publish({ diff, tops, trades }: Publication): Frames[] {
    const { market, channel } = this.setting;
    const isRepeatDue = performance.now() - this.sentAt >= (channel.repeatAfterMs ?? Infinity);
    const fresh = tops.filter(({ updateId }) => updateId > this.shown.updateId);
    if (!diff || fresh.length === 0) return isRepeatDue && !market.closed ? [this.write(market.now())] : [];
    return fresh.flatMap((top) => {
      const { updateId, bid, ask } = top;
      this.shown = { updateId, bids: bid ? [bid] : [], asks: ask ? [ask] : [] };
      this.serial++;
      const isSent = !channel.followsTrades || (trades.length > 0 && top === fresh.at(-1));
      return isSent ? [this.write(diff.eventTime)] : [];
    });
  }

  private write(time: number, isSnapshot = false): Frames {
    const { dialect, market, channel } = this.setting;
    const { shown: window, serial } = this;
    const id = market.publicId(window.updateId);
    this.sentAt = performance.now();
    return [
      dialect.quote({
        ...window,
        market,
        channel,
        isSnapshot,
        time,
        changedAt: time,
        id,
        previousId: id,
        serial,
        window,
      }),
    ];
  }
}

class TradeTopic implements Topic {
  constructor(private readonly setting: Setting) {}

  greeting(_isFirst: boolean, pastTrades = 0): Frames[] {
    return pastTrades > 0 ? this.write(this.setting.market.tape.latest(pastTrades), true) : [];
  }

  publish({ trades }: Publication): Frames[] {
    const { exchange, market } = this.setting;
    const kept = trades.filter(() => !exchange.plan.lostTrades.take(market.symbol));
    return kept.length > 0 ? this.write(kept, false) : [];
  }

  private write(trades: Publication['trades'], isSnapshot: boolean): Frames[] {
    const { dialect, market, channel } = this.setting;
    return dialect
      .trades({ market, channel, isSnapshot, time: market.now() }, trades)
      .map((frame) => [frame]);
  }
}

const TOPICS: Record<StreamKind, new (setting: Setting) => Topic> = {
  depth: BookTopic,
  bookTicker: QuoteTopic,
  trade: TradeTopic,
};

export function openTopic(setting: Setting): Topic {
  return new TOPICS[setting.channel.kind](setting);
}
