import { crc32 } from 'node:zlib';
import { changesBetween } from '../../core/book/compare.js';
import { DepthWindow } from '../../core/book/depth-window.js';
import type { LevelList } from '../../core/book/level-list.js';
import type { Diff, OrderBook } from '../../core/book/order-book.js';
import { levelsJson } from '../../core/market/views.js';
import { inOneStep, type Lane } from '../../util/turns.js';
import { textFrame } from './frames.js';
import type { Subscriber } from './subscriber.js';
import { type Subject, Topic } from './topic.js';

const CHECKSUM_LEVELS = 10;

/** A book's best verified levels at one update id. */
interface Shown {
  source: OrderBook;
  bids: DepthWindow;
  asks: DepthWindow;
  updateId: number;
  time: number;
  snapshot: Buffer | undefined;
  /** The id that the windows' changes follow, until they have been sent. */
  unsentAfter: number | undefined;
}

/** The `book` channel of one book at one depth. */
export class DepthTopic extends Topic {
  /**
   * What every subscriber holds. Diffs that change none of its levels leave its id alone, so a snapshot of it is
   * always what the next delta follows.
   */
  private shown: Shown | undefined;
  private awaitsTurn = false;

  constructor(
    book: Subject,
    readonly depth: number,
  ) {
    super(book);
  }

  override add(subscriber: Subscriber): void {
    this.sendDelta();
    super.add(subscriber);
  }

  current(): Buffer | undefined {
    const { live } = this.book.entry;
    if (!live) return undefined;
    this.sendDelta();
    const shown = (this.shown ??= this.read(live));
    return (shown.snapshot ??= this.frame('snapshot', 'levels', shown));
  }

  /** Makes every subscriber start over, as soon as the book is live. */
  restart(): void {
    this.sendDelta();
    this.shown = undefined;
    this.publish();
  }

  /** Tells subscribers what `diff`, which `live` has just had, has changed for them. */
  follow(live: OrderBook, diff: Diff): void {
    const { shown } = this;
    if (shown?.source !== live) return this.refresh(live);
    this.sendDelta();
    shown.bids.follow(diff.bids);
    shown.asks.follow(diff.asks);
    if (shown.bids.changes.count === 0 && shown.asks.changes.count === 0) return;
    shown.unsentAfter = shown.updateId;
    shown.updateId = live.updateId;
    shown.time = live.time;
    shown.snapshot = undefined;
    this.sendDeltaInTurn();
  }

  /** Carries on with a new copy of the book. A delta stands for diffs, so any change that this brings is a snapshot. */
  refresh(live: OrderBook): void {
    this.sendDelta();
    const { shown } = this;
    const { bids, asks } = this.read(live);
    if (shown && isSame(shown.bids, bids) && isSame(shown.asks, asks))
      Object.assign(shown, { source: live, bids, asks });
    else this.restart();
  }

  /** Sends the delta that waits for its turn, if one does. */
  sendDelta(): void {
    const { shown } = this;
    if (shown?.unsentAfter === undefined) return;
    const link = `"prevUpdateId":${shown.unsentAfter},`;
    shown.unsentAfter = undefined;
    this.send(this.frame('delta', 'changes', shown, link));
  }

  /** Writing it is the work of the subscriber with the least to wait for, so one who takes every book delays only itself. */
  private sendDeltaInTurn(): void {
    if (this.awaitsTurn) return;
    let shortest: Lane | undefined;
    for (const { lane } of this.subscribers) {
      if (!shortest || lane.length < shortest.length) shortest = lane;
      if (lane.isIdle) break;
    }
    this.awaitsTurn = true;
    shortest?.add(inOneStep(this.onTurn));
  }

  private readonly onTurn = (): void => {
    this.awaitsTurn = false;
    this.sendDelta();
  };

  private read(source: OrderBook): Shown {
    const { updateId, time } = source;
    const [bids, asks] = [source.bids, source.asks].map((side) => new DepthWindow(side, this.depth));
    return { source, bids, asks, updateId, time, snapshot: undefined, unsentAfter: undefined };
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
