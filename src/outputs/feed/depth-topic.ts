import { crc32 } from 'node:zlib';
import { changesBetween } from '../../core/book/compare.js';
import type { LevelList } from '../../core/book/level-list.js';
import type { OrderBook } from '../../core/book/order-book.js';
import { levelsJson } from '../../core/market/views.js';
import { textFrame } from './frames.js';
import { type Subject, Topic } from './topic.js';

const CHECKSUM_LEVELS = 10;

interface Sides {
  bids: LevelList;
  asks: LevelList;
}

/** A book's best verified levels at one update id. */
interface Window extends Sides {
  source: OrderBook;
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
  private shown: Window | undefined;

  constructor(
    book: Subject,
    readonly depth: number,
  ) {
    super(book);
  }

  current(): Buffer | undefined {
    const { live } = this.book.entry;
    if (!live) return undefined;
    const shown = (this.shown ??= this.read(live));
    return (shown.snapshot ??= this.frame('snapshot', shown, shown));
  }

  /** Makes every subscriber start over, as soon as the book is live. */
  restart(): void {
    this.shown = undefined;
    this.publish();
  }

  /** Tells subscribers what has changed in `live`, if anything has. */
  follow(live: OrderBook): void {
    const { shown } = this;
    if (!shown) return this.restart();
    const now = this.read(live);
    const bids = changesBetween(shown.bids, now.bids, live.bids.sign);
    const asks = changesBetween(shown.asks, now.asks, live.asks.sign);
    if (bids.count === 0 && asks.count === 0) {
      shown.source = live;
    } else if (live !== shown.source || now.updateId <= shown.updateId) {
      // A delta stands for diffs. This change came from a refresh, which can move the horizon at the same id.
      this.restart();
    } else {
      this.shown = now;
      this.send(this.frame('delta', { bids, asks }, now, `"prevUpdateId":${shown.updateId},`));
    }
  }

  private read(source: OrderBook): Window {
    const { bids, asks, updateId, time } = source;
    const { depth } = this;
    return {
      source,
      bids: bids.levels(depth),
      asks: asks.levels(depth),
      updateId,
      time,
      snapshot: undefined,
    };
  }

  private frame(type: string, { bids, asks }: Sides, after: Window, link: string = ''): Buffer {
    return textFrame(
      `{"type":"${type}","symbol":${JSON.stringify(this.book.entry.name)},"depth":${this.depth},` +
        `"bids":${levelsJson(bids)},"asks":${levelsJson(asks)},` +
        `${link}"updateId":${after.updateId},"ts":${after.time},"checksum":${checksum(after)}}`,
    );
  }
}

function checksum({ bids, asks }: Sides): number {
  const parts: string[] = [];
  for (const levels of [bids, asks]) {
    const count = Math.min(levels.count, CHECKSUM_LEVELS);
    for (let i = 0; i < count; i++) parts.push(`${levels.priceText(i)}:${levels.qtyText(i)}`);
  }
  return crc32(parts.join());
}
