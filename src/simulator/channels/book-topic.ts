import { canSpoil, spoilDiff, spoilSnapshot } from '../corruption.js';
import { netChanges, sidesOf, type Diff } from '../diff.js';
import type { Publication } from '../market.js';
import { count } from '../stats.js';
import type { Change, Snapshot } from '../true-book.js';
import type { BookMessage } from './dialect.js';
import { RecentMessages, SNAPSHOT_AGE_MS } from './recent-messages.js';
import { FIRST_SERIAL, type Frames, type Setting, type Topic } from './topic.js';
import { windowChanges } from './window.js';

/** One market's book on one channel: a snapshot for each new subscriber, and then the changes. */
export class BookTopic implements Topic {
  /** The window that subscribers hold. Of a book without a window, only the id counts. */
  private shown: Snapshot = { updateId: 0, bids: [], asks: [] };
  private id = 0;
  private serial = FIRST_SERIAL;
  private changedAt = 0;
  private sentAt = 0;
  private previous: Diff | undefined;
  private seenId = 0;
  private missedChanges = false;
  /** Kept only if snapshots are old. */
  private readonly recent: RecentMessages | undefined;

  constructor(private readonly setting: Setting) {
    this.recent = setting.exchange.oldSnapshots ? new RecentMessages(setting.market) : undefined;
  }

  greeting(isFirst: boolean): Frames[] {
    const { exchange, dialect, market, channel } = this.setting;
    const { depth = Infinity } = channel;
    if (isFirst) this.seenId = market.latestDiff.lastId;
    const fault = exchange.plan.snapshots.take(market.symbol)?.kind;
    if (!fault) count(exchange.stats.snapshots, market.symbol);
    const old = fault || market.closed ? [] : this.oldGreeting(isFirst);
    if (old.length > 0) return old;

    // Otherwise the newcomer starts from the window that the others hold.
    if (isFirst || market.closed || depth === Infinity) this.catchUp();
    const write = (book: Snapshot): string => {
      const time = market.stamp(book.updateId);
      const id = book.updateId === this.shown.updateId ? this.id : market.publicId(book.updateId);
      return dialect.book({ ...this.snapshotMessage(time), ...book, id, window: book });
    };
    if (fault === 'hang') return [];
    const take = (): Snapshot => this.shown;
    return [
      snapshotFrames(
        fault ? spoilSnapshot(fault, { market, limit: depth, write, take }).body : write(this.shown),
      ),
    ];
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

  /** A snapshot of the recent past and the updates since, numbered as they were for other subscribers. */
  private oldGreeting(isFirst: boolean): Frames[] {
    if (!this.recent) return [];
    const { dialect, market, channel } = this.setting;
    if (isFirst) this.showMissedTicks();
    const { ageMs, messages } = this.recent.draw();
    const greeting: Frames[] = [];
    let before: Snapshot | undefined;
    for (const { updateId, serial, eventTime } of messages) {
      const window = market.book.snapshotAt(updateId, channel.depth);
      if (!window) continue;
      const time = before ? eventTime : Math.max(eventTime, market.now() - ageMs);
      const changedAt = time === eventTime ? time : market.stamp(updateId, time);
      const message = {
        ...this.snapshotMessage(changedAt),
        id: market.publicId(updateId),
        serial,
        changedAt,
        window,
      };
      greeting.push(
        before
          ? [dialect.book({ ...message, isSnapshot: false, ...sidesOf(windowChanges(before, window)) })]
          : snapshotFrames(dialect.book({ ...message, ...window })),
      );
      before = window;
    }
    return greeting;
  }

  /** A topic without subscribers is not told of ticks, so it reads the last seconds from the market's history. */
  private showMissedTicks(): void {
    const { market, channel } = this.setting;
    for (const { lastId, at, eventTime } of market.momentsSince(performance.now() - SNAPSHOT_AGE_MS.most)) {
      const window = lastId > this.shown.updateId ? market.book.snapshotAt(lastId, channel.depth) : undefined;
      if (window && windowChanges(this.shown, window).length > 0) this.show(window, eventTime, at);
    }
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
    this.recent?.clear();
    if (serial !== undefined) this.serial = serial - 1;
    this.catchUp();
    this.missedChanges = false;
    return snapshotFrames(this.setting.dialect.book(this.snapshotMessage(this.changedAt)));
  }

  private catchUp(): void {
    const { market, channel } = this.setting;
    const window = market.book.snapshot(channel.depth);
    this.show(window, market.stamp(window.updateId));
  }

  private show(window: Snapshot, time: number, at = performance.now()): void {
    this.shown = window;
    this.id = this.setting.market.publicId(window.updateId);
    this.serial++;
    this.changedAt = time;
    this.sentAt = performance.now();
    this.recent?.add({ at, updateId: window.updateId, serial: this.serial, eventTime: time });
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

function snapshotFrames(frame: string): Frames {
  return Object.assign([frame], { isBookSnapshot: true });
}
