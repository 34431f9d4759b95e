// One channel of one market: what it has told its subscribers, and what it must tell them next.
import type { StreamKind } from '../connection.js';
import { canSpoil, spoilDiff, spoilSnapshot } from '../corruption.js';
import { netChanges, sidesOf, type Diff } from '../diff.js';
import type { Exchange } from '../exchange.js';
import type { Market, Publication } from '../market.js';
import { count } from '../stats.js';
import type { Change, Snapshot } from '../true-book.js';
import type { BookMessage, Channel, Dialect } from './dialect.js';
import { windowChanges } from './window.js';

/** The frames that stand for one message: one, unless a fault has struck. */
export type Frames = string[];

export interface Topic {
  /** What a new subscriber is sent. Until the first one came, the topic was not told of ticks. */
  greeting(isFirst: boolean, pastTrades?: number): Frames[];
  publish(publication: Publication): Frames[];
}

interface Setting {
  exchange: Exchange;
  dialect: Dialect;
  market: Market;
  channel: Channel;
}

/** So that no counter looks like that of a service that has just restarted. */
const FIRST_SERIAL = 3_000_000;

class BookTopic implements Topic {
  /** The window that subscribers hold. Of a book without a window, only the id counts. */
  private shown: Snapshot = { updateId: 0, bids: [], asks: [] };
  private id = 0;
  private serial = FIRST_SERIAL;
  private changedAt = 0;
  private sentAt = 0;
  private previous: Diff | undefined;
  private seenId = 0;
  private missedChanges = false;

  constructor(private readonly setting: Setting) {}

  greeting(isFirst: boolean): Frames[] {
    const { exchange, dialect, market, channel } = this.setting;
    const { depth = Infinity } = channel;
    if (isFirst) this.seenId = market.latestDiff.lastId;
    // Otherwise the newcomer starts from the window that the others hold.
    if (isFirst || market.closed || depth === Infinity) this.catchUp();
    const write = (book: Snapshot): string => {
      const time = market.stamp(book.updateId);
      const id = book.updateId === this.shown.updateId ? this.id : market.publicId(book.updateId);
      return dialect.book({ ...this.snapshotMessage(time), ...book, id, window: book });
    };
    const fault = exchange.plan.snapshots.take(market.symbol)?.kind;
    if (fault === 'hang') return [];
    if (fault) return [[spoilSnapshot(fault, { market, limit: depth, write, take: () => this.shown }).body]];
    count(exchange.stats.snapshots, market.symbol);
    return [[write(this.shown)]];
  }

  publish({ diff, isDue }: Publication): Frames[] {
    const { exchange, market, channel } = this.setting;
    // A break in trading empties the book in silence.
    if (diff && diff.firstId !== this.seenId + 1) this.missedChanges = true;
    this.seenId = diff?.lastId ?? this.seenId;
    if (market.closed || (channel.everyMs && !isDue(channel.everyMs))) return [];
    if (this.missedChanges) return [this.replacement()];

    const { window, changes } = this.changesSinceShown(diff);
    if (changes.length === 0) {
      return performance.now() - this.sentAt >= (channel.repeatAfterMs ?? Infinity)
        ? [this.emptyUpdate()]
        : [];
    }
    const quirk = exchange.plan.quirks.take(market.symbol)?.kind;
    if (quirk === 'reset' && channel.restartsAtOne) return [this.replacement(1)];
    if (quirk === 'reset') market.resetIds();
    if (quirk === 'snapshot') return [this.replacement()];
    const eventTime = diff?.eventTime ?? market.stamp(window.updateId);
    const empty = quirk === 'empty' ? [this.emptyUpdate(this.changedAt)] : [];
    return [...empty, this.update(window, changes, eventTime, quirk === 'checksum')];
  }

  private changesSinceShown(diff: Diff | undefined): { window: Snapshot; changes: Change[] } {
    const { market, channel } = this.setting;
    const { book } = market;
    if (!channel.depth) return { window: book.snapshot(0), changes: diff ? netChanges(diff) : [] };
    if (book.updateId === this.shown.updateId) return { window: this.shown, changes: [] };
    const window = book.snapshot(channel.depth);
    const isTold = ({ side, price, quantity }: Change): boolean =>
      !channel.isTrimmedByClient || quantity > 0n || !book.ladder(side).has(price);
    return { window, changes: windowChanges(this.shown, window).filter(isTold) };
  }

  private update(window: Snapshot, changes: Change[], eventTime: number, hasWrongChecksum: boolean): Frames {
    const { exchange, dialect, market } = this.setting;
    const { id: previousId, previous } = this;
    const firstId = this.shown.updateId + 1;
    const diff = { symbol: market.symbol, eventTime, firstId, lastId: window.updateId, changes };
    this.show(window, eventTime);
    this.previous = diff;
    const message = { ...this.snapshotMessage(eventTime), isSnapshot: false, previousId, hasWrongChecksum };
    const write = (sent: Diff): string => dialect.book({ ...message, ...sidesOf(sent.changes) });
    const occasion = { market, diff, previous, write, lastDigit: dialect.lastDigit };
    const fault = exchange.plan.diffs.take(market.symbol, ({ kind }) => canSpoil(kind, occasion));
    return fault ? spoilDiff(fault.kind, occasion) : [write(diff)];
  }

  private emptyUpdate(time = this.setting.market.stamp(this.shown.updateId)): Frames {
    this.sentAt = performance.now();
    return [
      this.setting.dialect.book({ ...this.snapshotMessage(time), isSnapshot: false, bids: [], asks: [] }),
    ];
  }

  /** A snapshot that nobody asked for. */
  private replacement(serial?: number): Frames {
    this.catchUp();
    this.missedChanges = false;
    this.serial = serial ?? this.serial;
    return [this.setting.dialect.book(this.snapshotMessage(this.changedAt))];
  }

  private catchUp(): void {
    const { market, channel } = this.setting;
    const window = market.book.snapshot(channel.depth);
    this.show(window, market.stamp(window.updateId));
  }

  private show(window: Snapshot, time: number): void {
    this.shown = window;
    this.id = this.setting.market.publicId(window.updateId);
    this.serial++;
    this.changedAt = time;
    this.sentAt = performance.now();
  }

  private snapshotMessage(time: number): BookMessage {
    const { market, channel } = this.setting;
    const { id, serial, changedAt, shown } = this;
    const { bids, asks } = shown;
    return {
      market,
      channel,
      isSnapshot: true,
      time,
      id,
      previousId: id,
      serial,
      changedAt,
      bids,
      asks,
      window: shown,
    };
  }
}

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
