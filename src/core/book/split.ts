import { type Decimal, formatDecimal } from './decimal.js';
import { LevelList } from './level-list.js';
import { type Quote, quote } from './quote.js';
import type { Side, SideName } from './side.js';

const PAGE_LEVELS = 128;

export interface Leg {
  symbol: string;
  qty: string;
  worstPrice: string;
}

export interface Split extends Pick<Quote, 'qty' | 'notional' | 'avgPrice' | 'complete'> {
  /** In the order in which the books are first reached. */
  legs: Leg[];
}

/**
 * The cheapest way to fill `qty` from the same side of several books, by their names. At one price the earlier book
 * goes first. It stops at the nearest horizon of them all, as past it that book may hold a better price than any known.
 */
export function* split(
  name: SideName,
  sides: ReadonlyMap<string, Side>,
  qty: Decimal,
): Generator<undefined, Split> {
  let horizon: Decimal | null = null;
  for (const side of sides.values()) horizon = side.nearer(horizon, side.horizon);
  const cursors = [...sides].map(([symbol, side]) => new Cursor(symbol, side, horizon));
  const reached = new Set<Cursor>();
  const merged = { name, pages: () => takeBestFirst(cursors, qty, reached) };
  const total = yield* quote(merged, { unit: 'qty', amount: qty });
  const { notional, avgPrice, complete } = total;
  return { qty: total.qty, notional, avgPrice, complete, legs: [...reached].map(({ leg }) => leg) };
}

/** The levels that an order of `qty` reaches, a page at a time. */
function* takeBestFirst(cursors: Cursor[], qty: Decimal, reached: Set<Cursor>): Generator<LevelList> {
  let page = new LevelList();
  for (let left = qty; left > 0n;) {
    let best: Cursor | undefined;
    for (const cursor of cursors) if (cursor.beats(best)) best = cursor;
    if (!best) break;
    reached.add(best);
    left -= best.take(left, page);
    if (page.count < PAGE_LEVELS) continue;
    yield page;
    page = new LevelList(PAGE_LEVELS);
  }
  yield page;
}

/** How far an order has gone into one side. */
class Cursor {
  private readonly pages: Iterator<LevelList>;
  private page: LevelList | undefined;
  private index = 0;
  private taken = 0n;
  private worstPrice = 0n;

  constructor(
    private readonly symbol: string,
    private readonly side: Side,
    worst: Decimal | null,
  ) {
    this.pages = side.pages(Infinity, worst);
    this.turnPage();
  }

  get leg(): Leg {
    return {
      symbol: this.symbol,
      qty: formatDecimal(this.taken),
      worstPrice: formatDecimal(this.worstPrice),
    };
  }

  /** Whether it has a next level, and that is better than `other`'s. */
  beats(other: Cursor | undefined): boolean {
    if (!this.page) return false;
    return !other?.page || this.side.sign * this.page.comparePrice(this.index, other.page, other.index) > 0;
  }

  /** Moves its next level to `list`, and returns how much of `wanted` that fills. */
  take(wanted: Decimal, list: LevelList): Decimal {
    const { page, index } = this;
    if (!page) return 0n;
    list.insert(list.count, page, index);
    const offered = page.qty(index);
    const filled = offered < wanted ? offered : wanted;
    this.taken += filled;
    this.worstPrice = page.price(index);
    if (++this.index === page.count) this.turnPage();
    return filled;
  }

  private turnPage(): void {
    const next = this.pages.next();
    this.page = next.done ? undefined : next.value;
    this.index = 0;
  }
}
