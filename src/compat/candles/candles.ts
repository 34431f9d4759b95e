import type { Listing } from '../listing.js';
import { OnDemand } from '../on-demand.js';
import { familyOf } from '../family.js';
import { lengthOf } from './candle.js';
import type { Span } from './chart.js';
import { Series, type SeriesOptions, streamOf } from './series.js';

const MAX_SERIES = 500;
/** The most that spot gives at once. Futures give more at twice the weight, so those are fetched only if asked for. */
const USUAL_SIZE = 1000;
const FUTURES_SIZE = 1500;
/** On futures, the most candles at each weight below that of the usual size. */
const CHEAPER_SIZES = [99, 499];
/** Spot takes times in microseconds too. Any from here on may be one. */
const LEAST_MICROSECONDS = 1e13;
/** COIN-M answers about no longer a span, so a short reply does not show that there are no earlier candles. */
const COINM_SPAN_MS = 200 * lengthOf('1d');

export interface CandlesOptions extends SeriesOptions {
  listing: Listing;
  idleMs: number;
}

/** One venue's candle series, each followed from its first request. */
export class Candles {
  private readonly series: OnDemand<Series>;

  constructor(private readonly options: CandlesOptions) {
    this.series = new OnDemand({
      what: 'candle series of a venue',
      max: MAX_SERIES,
      idleMs: options.idleMs,
      open(key) {
        const [symbol, interval] = key.split(' ');
        return new Series(symbol, interval, options);
      },
      close: (series) => series.close(),
    });
  }

  get size(): number {
    return this.series.size;
  }

  /** The reply of `/klines`, or `undefined` if memory cannot give it. Throws an `HttpError`. */
  async get(symbol: string, interval: string, span: Span): Promise<string | undefined> {
    const { row, books, relay, listing, budget } = this.options;
    const { limit, startTime, endTime } = span;
    const family = familyOf(row);
    const size = limit > USUAL_SIZE && family !== 'spot' ? FUTURES_SIZE : USUAL_SIZE;
    const key = `${symbol} ${interval}`;
    if (!books.find(symbol)?.hasBeenLive) await listing.require(symbol);
    const length = lengthOf(interval);
    const ageMs = budget.exchangeTime - (startTime ?? endTime ?? Infinity);
    const reachMs = startTime === undefined ? ageMs + limit * length : ageMs;
    const isHistory = ageMs > size * length || (family === 'coinm' && reachMs > COINM_SPAN_MS);
    const isOdd =
      limit > size ||
      (startTime ?? 0) > (endTime ?? Infinity) ||
      (endTime ?? startTime ?? 0) >= LEAST_MICROSECONDS;
    const hasRoom = this.series.hasRoomFor(key) && relay.refusal(streamOf(symbol, interval)) === undefined;
    if (isHistory || isOdd || !hasRoom) return undefined;

    const series = this.series.use(key);
    // A bot starts hundreds of series at once, so each takes only the weight that its span needs.
    const needed = Math.max(limit, Math.ceil(reachMs / length) + 1);
    const cheaper = family === 'spot' ? undefined : CHEAPER_SIZES.find((cheap) => cheap >= needed);
    await series.update(cheaper ?? size);
    const found = series.chart.within(span);
    // Of a span with more candles than the limit, COIN-M may give the latest.
    if (!found || (family === 'coinm' && startTime !== undefined && found.length > limit)) return undefined;
    const chosen = startTime === undefined ? found.slice(-limit) : found.slice(0, limit);
    return `[${chosen.map(({ json }) => json).join()}]`;
  }

  close(): void {
    this.series.close();
  }
}
