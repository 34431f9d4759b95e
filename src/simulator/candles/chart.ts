import type { Instrument } from '../instruments.js';
import type { Trade } from '../tape.js';
import { barOf, flatBar, joinBars, type Bar } from './bar.js';
import { intervalOf, INTERVALS, type Interval } from './intervals.js';
import { Past } from './past.js';

export interface Candle extends Bar {
  openTime: number;
  /** Its last millisecond. */
  closeTime: number;
}

/** The candles that open in a span: the first `limit` if it has a start, and otherwise the last. */
export interface Span {
  limit: number;
  startTime?: number;
  endTime?: number;
}

/** The periods of one interval that had trades, oldest first. */
type Series = { index: number; bar: Bar }[];

const FIRST_DAY = Date.UTC(2017, 6, 14);
const KEPT = 1500;

/** One market's candles: a seeded past, and then the sums of its trades. */
export class Chart {
  private readonly past: Past;
  private readonly series = new Map<Interval, Series>();
  /** The latest second's trades. They enter the series together, which keeps an unwatched chart cheap. */
  private pending: Bar | undefined;
  private second: number;

  constructor(
    private readonly instrument: Instrument,
    seed: number,
    private readonly now: () => number,
  ) {
    this.past = new Past(instrument, seed, now());
    this.second = Math.floor(this.past.endsAt / 1000);
  }

  record(trades: Trade[]): void {
    for (const trade of trades) {
      if (trade.kind !== 'MARKET') continue;
      // A clock that is set back reopens no candle.
      const second = Math.floor(trade.time / 1000);
      if (second > this.second) {
        this.settle();
        this.second = second;
      }
      this.pending = joinBars(this.pending, barOf(this.instrument, trade));
    }
  }

  candles(name: string, { limit, startTime, endTime = Infinity }: Span): Candle[] {
    this.settle();
    const interval = intervalOf(name);
    const series = this.seriesOf(interval);
    const present = Math.max(this.now(), this.second * 1000);
    const oldest = series.length < KEPT ? interval.indexAt(FIRST_DAY) : series[0].index;
    const newest = interval.indexAt(Math.min(endTime, present));
    if (startTime !== undefined && startTime > present) return [];
    const wanted = startTime === undefined ? newest - limit + 1 : interval.indexAt(startTime - 1) + 1;
    const first = Math.max(wanted, oldest);

    let next = series.findLastIndex(({ index }) => index < first) + 1;
    return Array.from({ length: Math.min(limit, newest - first + 1) }, (_, i) => {
      const index = first + i;
      const [openTime, end] = [interval.startOf(index), interval.startOf(index + 1)];
      const before = openTime < this.past.endsAt ? this.past.bar(index, openTime, end) : undefined;
      const lastPrice = next > 0 ? series[next - 1].bar.close : this.instrument.openingPrice;
      const traded = series.at(next)?.index === index ? series[next++].bar : undefined;
      const bar = traded ? joinBars(before, traded) : (before ?? flatBar(lastPrice));
      return { ...bar, openTime, closeTime: end - 1 };
    });
  }

  /** The present hour and the 23 before it. */
  day(): Candle {
    const hours = this.candles('1h', { limit: 24 });
    return {
      ...hours.reduce<Bar>(joinBars, flatBar(0n)),
      openTime: hours[0].openTime,
      closeTime: this.now(),
    };
  }

  private settle(): void {
    if (!this.pending) return;
    for (const interval of INTERVALS.values()) {
      const series = this.seriesOf(interval);
      const index = interval.indexAt(this.second * 1000);
      const latest = series.at(-1);
      if (latest?.index === index) latest.bar = joinBars(latest.bar, this.pending);
      else if (series.push({ index, bar: this.pending }) > KEPT) series.shift();
    }
    this.pending = undefined;
  }

  private seriesOf(interval: Interval): Series {
    const series = this.series.get(interval) ?? [];
    this.series.set(interval, series);
    return series;
  }
}
