import type { Market } from '../../core/market/market.js';
import { limitsFor } from '../../core/freshness/limits.js';
import type { WeightBudget } from '../../ingest/transport/weight-budget.js';
import type { BinanceVenue } from '../../exchanges/binance/venues.js';
import { atMost } from '../../util/time.js';
import type { Allowance } from '../allowance.js';
import type { Books } from '../books.js';
import { unavailable } from '../errors.js';
import { CACHE_MS } from '../forwarder.js';
import type { Relay } from '../streams/relay.js';
import { familyOf } from '../family.js';
import { klinesWeight } from '../weights.js';
import { lengthOf, readEvent, readRows } from './candle.js';
import { Chart } from './chart.js';

/** How long Binance takes to send a change of a candle. */
const CADENCE_MS = { spot: 2000, usdm: 250, coinm: 250 };
/** However quiet a symbol is shown to be, Binance is asked after so long. */
const MAX_QUIET_MS = 30_000;
/** The stream's last event of a candle can lack a trade. REST is taken to have them all so long after the close. */
const SETTLED_MS = 5000;
/** A candle that closed so long ago is confirmed by REST before it is served again. */
const CONFIRM_AFTER_MS = 45_000;
/** If REST is slow or fails, the stream's candles are served meanwhile. */
const CONFIRM_WAIT_MS = 2000;
const CONFIRM_RETRY_MS = 10_000;

export interface SeriesOptions {
  row: BinanceVenue;
  market: Market;
  books: Books;
  relay: Relay;
  allowance: Allowance;
  budget: WeightBudget;
  maxLagMs: number;
}

/**
 * Keeps one chart current. As with a book, it takes recent evidence to serve it, and where the stream brings none, a
 * request for the latest candles does. Times are on Binance's clock.
 */
export class Series {
  readonly chart = new Chart();
  readonly close: () => void;
  private readonly stream: string;
  private streamedAt = -Infinity;
  private fetchedAt = -Infinity;
  private confirmTriedAt = -Infinity;
  private fetching: Promise<void> | undefined;

  constructor(
    private readonly symbol: string,
    private readonly interval: string,
    private readonly options: SeriesOptions,
  ) {
    this.stream = streamOf(symbol, interval);
    this.close = options.relay.subscribe(this.stream, {
      data: (payload) => {
        const event = readEvent(payload);
        if (!event) return;
        this.chart.takeEvent(event.candle);
        this.streamedAt = Math.min(event.time, options.budget.exchangeTime);
      },
      // Each event holds a whole candle, so the next one either mends the chart or shows its gap.
      lost: () => (this.streamedAt = -Infinity),
    });
  }

  /** Resolves once the chart is current, and keeps `size` candles. Throws an `HttpError`. */
  async update(size: number): Promise<void> {
    if (this.chart.size >= size && this.isCurrent) return this.confirm(size);
    await this.fetch(size);
    // A request that was under way may have been for fewer, or have left just before a candle closed.
    if (this.chart.size < size || this.missesClose) await this.fetch(size);
  }

  private async confirm(size: number): Promise<void> {
    const now = this.options.budget.exchangeTime;
    const isDue = now - this.chart.nextClose(this.fetchedAt - SETTLED_MS) > CONFIRM_AFTER_MS;
    if (!isDue || Math.abs(now - Math.max(this.fetchedAt, this.confirmTriedAt)) < CONFIRM_RETRY_MS) return;
    this.confirmTriedAt = now;
    await atMost(
      CONFIRM_WAIT_MS,
      this.fetch(size).catch(() => undefined),
    );
  }

  private get missesClose(): boolean {
    const closeTime = this.chart.last?.closeTime ?? Infinity;
    return this.fetchedAt <= closeTime && closeTime < this.options.budget.exchangeTime;
  }

  private get isCurrent(): boolean {
    const { row, relay, budget, maxLagMs } = this.options;
    const { last, hasGap } = this.chart;
    const now = budget.exchangeTime;
    const cadenceMs = CADENCE_MS[familyOf(row)];
    if (this.missesClose) return false;
    // Binance's clock may have been set back.
    if (Math.abs(now - this.fetchedAt) < CACHE_MS) return true;
    if (!last || hasGap || !relay.isCurrent(this.stream)) return false;
    // Binance may take a moment to open the next candle.
    if (last.closeTime < now && this.fetchedAt < last.closeTime + CACHE_MS) return false;
    const asOf = Math.max(this.fetchedAt, this.streamedAt);
    if (now - asOf > MAX_QUIET_MS || asOf - now > CACHE_MS) return false;
    return now - asOf <= cadenceMs + limitsFor(maxLagMs).leaseMs || this.hasNoTradeSince(asOf);
  }

  /** A silent stream may have stopped. The book's trades come on another connection, and can show that it has not. */
  private hasNoTradeSince(time: number): boolean {
    const { market, books, budget } = this.options;
    const entry = books.find(this.symbol);
    if (!entry || !market.streams.includes('trades') || books.liveMs(entry) < budget.exchangeTime - time)
      return false;
    return (entry.trades.newest(1).at(0)?.time ?? -Infinity) < time;
  }

  private fetch(size: number): Promise<void> {
    return (this.fetching ??= this.fetchLatest(size).finally(() => (this.fetching = undefined)));
  }

  private async fetchLatest(size: number): Promise<void> {
    const { symbol, interval, chart } = this;
    const { row, allowance, budget } = this.options;
    const askedAt = budget.exchangeTime;
    const from = Math.min(chart.last?.openTime ?? -Infinity, this.fetchedAt - SETTLED_MS);
    // With some to spare, as the request may have to wait for its turn.
    const missing = Math.ceil((askedAt - from) / lengthOf(interval)) + 20;
    const limit = chart.size < size ? size : Math.min(Math.max(missing, 2), chart.size);
    const query = { symbol, interval, limit: String(limit) };
    const candles = readRows(await allowance.get('/klines', query, klinesWeight(row, limit)));
    if (!candles) throw unavailable("Binance's reply is not a list of candles");
    for (const candle of candles)
      candle.isConfirmed = candle.isClosed && candle.closeTime <= askedAt - SETTLED_MS;
    chart.takeReply(candles, limit);
    this.fetchedAt = askedAt;
  }
}

export function streamOf(symbol: string, interval: string): string {
  return `${symbol.toLowerCase()}@kline_${interval}`;
}
