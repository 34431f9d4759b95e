import { ArraySide, BaselineBook } from '../peers/baseline-sides.js';
import type { Recording } from './recording.js';
import { type Level, parseDiff, type Sides, sidesToNumbers, type WireLevel, type WireSides } from './wire.js';

const FIRST_ID = 50_000_000_000;
const IDS_PER_TICK = 100;
const TICK_MS = 100;
const START_TIME = Date.now();

interface Step {
  /** The `b` and `a` members of the diff. */
  changes: string;
  /** The best bid and ask after it. */
  top: [Level, Level];
}

/**
 * A recording made endless: a last diff takes the book back to the snapshot, and ids and times count on. It also
 * knows, from a baseline book, what a gateway must put out for each tick.
 */
export class Tape {
  readonly snapshotBody: string;
  private readonly snapshot: Sides;
  private readonly diffs: Sides[];
  private readonly steps: Step[];

  /** Takes only the first `limit` diffs. */
  constructor({ snapshot, frames }: Recording, limit: number = Infinity) {
    this.snapshotBody = JSON.stringify({ ...snapshot, lastUpdateId: FIRST_ID });
    this.snapshot = sidesToNumbers(snapshot);
    const diffs = frames
      .slice(0, limit)
      .map(parseDiff)
      .map(({ b, a }) => ({ bids: b, asks: a }));
    diffs.push({
      bids: undo(
        snapshot.bids,
        diffs.flatMap(({ bids }) => bids),
      ).reverse(),
      asks: undo(
        snapshot.asks,
        diffs.flatMap(({ asks }) => asks),
      ),
    });
    this.diffs = diffs.map(sidesToNumbers);

    const book = new BaselineBook(ArraySide, this.snapshot);
    this.steps = diffs.map(({ bids, asks }, i) => {
      book.apply(this.diffs[i]);
      const changes = `"b":${JSON.stringify(bids)},"a":${JSON.stringify(asks)}`;
      return { changes, top: topOf(book) };
    });
  }

  get length(): number {
    return this.steps.length;
  }

  diffFrame(symbol: string, tick: number): string {
    const ids = `"U":${idAfter(tick - 1) + 1},"u":${idAfter(tick)}`;
    const event = `{"e":"depthUpdate","E":${timeOf(tick)},"s":"${symbol}",${ids},${this.step(tick).changes}}`;
    return `{"stream":"${symbol.toLowerCase()}@depth@100ms","data":${event}}`;
  }

  stdoutLine(symbol: string, tick: number): string {
    const [[bid], [ask]] = this.step(tick).top;
    return `{"symbol":"${symbol}","ask":${ask.toFixed(2)},"bid":${bid.toFixed(2)},"ts":${timeOf(tick)}}\n`;
  }

  topEvent(symbol: string, tick: number): string {
    const [[bid, bidQty], [ask, askQty]] = this.step(tick).top;
    const values = Object.entries({ bid, bidQty, ask, askQty, spread: ask - bid, mid: (bid + ask) / 2 })
      .map(([name, value]) => `"${name}":"${value.toFixed(8).replace(/\.?0+$/, '')}"`)
      .join(',');
    return `{"type":"top","symbol":"${symbol}",${values},"updateId":${idAfter(tick)},"ts":${timeOf(tick)}}`;
  }

  sidesAfter(ticks: number, limit: number = Infinity): Sides {
    const book = new BaselineBook(ArraySide, this.snapshot);
    for (const diff of this.diffs.slice(0, ticks % this.length)) book.apply(diff);
    return book.top(limit);
  }

  private step(tick: number): Step {
    return this.steps[tick % this.steps.length];
  }
}

/**
 * A tape on which every tick changes the top, so that it brings one feed event. A diff that leaves the top as it
 * was is merged into the next.
 */
export function topMovingTape({ symbol, snapshot, frames }: Recording): Tape {
  const book = new BaselineBook(ArraySide, sidesToNumbers(snapshot));
  const firstTop = String(topOf(book));
  const merged: { frame: string; top: string }[] = [];
  let pending: WireSides = { bids: [], asks: [] };
  for (const diff of frames.map(parseDiff)) {
    book.apply(sidesToNumbers({ bids: diff.b, asks: diff.a }));
    pending = { bids: pending.bids.concat(diff.b), asks: pending.asks.concat(diff.a) };
    const top = String(topOf(book));
    // The way back to the snapshot must change the top too.
    if (top === merged.at(-1)?.top || top === firstTop) continue;
    const data = { ...diff, b: net(pending.bids).reverse(), a: net(pending.asks) };
    merged.push({ frame: JSON.stringify({ data }), top });
    pending = { bids: [], asks: [] };
  }
  return new Tape({ symbol, snapshot, frames: merged.map(({ frame }) => frame), traffic: [] });
}

/** A book's name, and what it plays. */
export type Books = Map<string, Tape>;

/** `count` books that take the tapes in turn. */
export function booksOf(tapes: Tape[], count: number): Books {
  return new Map(
    Array.from({ length: count }, (_, i) => [`B${String(i).padStart(3, '0')}USDT`, tapes[i % tapes.length]]),
  );
}

function idAfter(tick: number): number {
  return FIRST_ID + (tick + 1) * IDS_PER_TICK;
}

function timeOf(tick: number): number {
  return START_TIME + tick * TICK_MS;
}

function topOf({ bids, asks }: BaselineBook): [Level, Level] {
  return [bids.top(1)[0], asks.top(1)[0]];
}

/** The last change of each price, lowest price first. */
function net(changes: WireLevel[]): WireLevel[] {
  return [...new Map(changes)].sort((a, b) => Number(a[0]) - Number(b[0]));
}

/** What takes back `changes` to `original`, lowest price first. */
function undo(original: WireLevel[], changes: WireLevel[]): WireLevel[] {
  const quantities = new Map(original);
  return net(changes).flatMap(([price, qty]): WireLevel[] => {
    const before = quantities.get(price) ?? '0.00000000';
    return before === qty ? [] : [[price, before]];
  });
}
