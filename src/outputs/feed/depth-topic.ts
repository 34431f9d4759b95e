import { crc32 } from 'node:zlib';
import { changesBetween } from '../../core/book/compare.js';
import { DepthWindow } from '../../core/book/depth-window.js';
import type { LevelList } from '../../core/book/level-list.js';
import type { Diff, OrderBook } from '../../core/book/order-book.js';
import { levelsJson } from '../../core/market/views.js';
import { type DepthWork, leastOwedOf } from './depth-work.js';
import { textFrame } from './frames.js';
import type { Recipient } from './recipient.js';
import { type Subject, Topic } from './topic.js';

const CHECKSUM_LEVELS = 10;
/** A snapshot costs about a delta for each so many levels of its depth. */
const LEVELS_A_DELTA = 25;
/** Past so many changes that wait, a snapshot takes their place. */
const MAX_UNSEEN_LEVELS = 10_000;

/** A book's best verified levels at one update id. */
interface Shown {
  source: OrderBook;
  bids: DepthWindow;
  asks: DepthWindow;
  updateId: number;
  time: number;
  snapshot: Buffer | undefined;
}

/** The `book` channel of one book at one depth. */
export class DepthTopic extends Topic {
  /**
   * What every subscriber holds. Diffs that change none of its levels leave its id alone, so a snapshot of it is
   * always what the next delta follows.
   */
  private shown: Shown | undefined;
  /** Subscribers are due a delta or, with nothing shown, a snapshot. */
  private isOwing = false;
  /** That event waits among those of some subscriber. */
  private isQueued = false;

  constructor(
    book: Subject,
    readonly depth: number,
    private readonly work: DepthWork,
  ) {
    super(book);
  }

  override add(subscriber: Recipient): void {
    this.sendWhatIsOwed();
    // The newcomer may have less to wait for than that subscriber.
    this.isQueued = false;
    super.add(subscriber);
  }

  current(): Buffer | undefined {
    const { live } = this.book.entry;
    if (!live) return undefined;
    this.sendWhatIsOwed();
    const shown = (this.shown ??= this.read(live));
    return (shown.snapshot ??= this.frame('snapshot', 'levels', shown));
  }

  /** Makes every subscriber start over, as soon as the book is live. */
  restart(): void {
    this.shown = undefined;
    if (this.book.entry.live) this.owe(1 + this.depth / LEVELS_A_DELTA);
  }

  /** Tells subscribers what `diff`, which `live` has just had, has changed for them. */
  follow(live: OrderBook, diff: Diff): void {
    const { shown } = this;
    if (shown?.source !== live) return this.refresh(live);
    const wasOwing = this.isOwing;
    const unseen = shown.bids.note(diff.bids) + shown.asks.note(diff.asks);
    if (wasOwing && unseen > MAX_UNSEEN_LEVELS) this.restart();
    else this.owe(1);
  }

  /** Carries on with a new copy of the book. A delta stands for diffs, so any change that this brings is a snapshot. */
  refresh(live: OrderBook): void {
    const { shown } = this;
    // No delta may lead to a lower id.
    if (!shown || live.updateId < shown.source.updateId) return this.restart();
    this.sendWhatIsOwed();
    const { bids, asks } = this.read(live);
    if (isSame(shown.bids, bids) && isSame(shown.asks, asks))
      Object.assign(shown, { source: live, bids, asks });
    else this.restart();
  }

  private owe(cost: number): void {
    this.isOwing = true;
    if (this.isQueued) return;
    if (this.work.admits(this, cost)) return this.sendWhatIsOwed();
    this.isQueued = true;
    leastOwedOf(this)?.owe(this.takeTurn);
  }

  private readonly takeTurn = (): void => {
    this.isQueued = false;
    this.sendWhatIsOwed();
  };

  private sendWhatIsOwed(): void {
    const { shown, isOwing } = this;
    this.isOwing = false;
    if (!isOwing) return;
    if (!shown) return this.publish();
    if (shown.bids.catchUp() + shown.asks.catchUp() === 0) return;
    const link = `"prevUpdateId":${shown.updateId},`;
    shown.updateId = shown.source.updateId;
    shown.time = shown.source.time;
    shown.snapshot = undefined;
    this.send(this.frame('delta', 'changes', shown, link));
  }

  private read(source: OrderBook): Shown {
    const { updateId, time } = source;
    const [bids, asks] = [source.bids, source.asks].map((side) => new DepthWindow(side, this.depth));
    return { source, bids, asks, updateId, time, snapshot: undefined };
  }

  private frame(type: string, part: 'levels' | 'changes', shown: Shown, link: string = ''): Buffer {
    const { bids, asks, updateId, time } = shown;
    return textFrame(
      `{"type":"${type}","symbol":${JSON.stringify(this.book.entry.name)},"depth":${this.depth},` +
        `"bids":${levelsJson(bids[part])},"asks":${levelsJson(asks[part])},` +
        `${link}"updateId":${updateId},"ts":${time},"checksum":${checksum(bids.levels, asks.levels)}}`,
    );
  }
}

function isSame(a: DepthWindow, b: DepthWindow): boolean {
  return changesBetween(a.levels, b.levels, a.side.sign).count === 0;
}

function checksum(...sides: LevelList[]): number {
  const parts: string[] = [];
  for (const levels of sides) {
    const count = Math.min(levels.count, CHECKSUM_LEVELS);
    for (let i = 0; i < count; i++) parts.push(`${levels.priceText(i)}:${levels.qtyText(i)}`);
  }
  return crc32(parts.join());
}
