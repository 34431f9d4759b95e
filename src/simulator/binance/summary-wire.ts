// What Binance derives from trades and books: candles, aggregate trades, tickers and mark prices.
import { valueOf } from '../candles/bar.js';
import type { Candle } from '../candles/chart.js';
import { NO_LEVEL } from '../ladder.js';
import type { Market } from '../market.js';
import type { TrueCandle } from '../simulated-market.js';
import { Random } from '../random.js';
import type { Trade } from '../tape.js';
import { asWideAs, padded } from '../units.js';

export type Family = 'spot' | 'usdm' | 'coinm';

type KlineRow = [
  ...start: TrueCandle,
  closeTime: number,
  value: string,
  trades: number,
  boughtVolume: string,
  boughtValue: string,
  unused: string,
];

const FUNDING_MS = 8 * 3_600_000;
/** Keeps a client from taking one kind of id for the other. */
const AGGREGATE_ID_OFFSET = 1_000_000_000;

/** Writes them for one market. */
export class SummaryWire {
  constructor(
    private readonly family: Family,
    private readonly market: Market,
  ) {}

  klineRow(candle: Candle): KlineRow {
    const { openTime, open, high, low, close, volume, closeTime, value, trades } = candle;
    const [o, h, l, c] = [open, high, low, close].map(this.price);
    const [v, V] = [volume, candle.boughtVolume].map(this.quantity);
    return [openTime, o, h, l, c, v, closeTime, padded(value), trades, V, padded(candle.boughtValue), '0'];
  }

  klineEvent(i: string, candle: Candle, x: boolean): object {
    const [t, o, h, l, c, v, T, q, n, V, Q, B] = this.klineRow(candle);
    const { firstId: f, lastId: L } = candle;
    return this.event('kline', {
      k: { t, T, s: this.market.symbol, i, f, L, o, c, h, l, v, n, x, q, V, Q, B },
    });
  }

  tradeRow(trade: Trade): object {
    const value = padded(valueOf(this.market.instrument, trade));
    return {
      id: trade.id,
      price: this.price(trade.price),
      qty: this.quantity(trade.quantity),
      [this.family === 'coinm' ? 'baseQty' : 'quoteQty']: value,
      time: trade.time,
      isBuyerMaker: !trade.isBuy,
      ...(this.family === 'spot' && { isBestMatch: true }),
    };
  }

  /** Each trade is an aggregate of its own. */
  aggregateId({ id }: Trade): number {
    return this.market.tape.rankOf(id) - AGGREGATE_ID_OFFSET;
  }

  aggTradeRow(trade: Trade): object {
    const { id, time: T, isBuy } = trade;
    const [p, q] = [this.price(trade.price), this.quantity(trade.quantity)];
    const row = { a: this.aggregateId(trade), p, q, f: id, l: id, T, m: !isBuy };
    return this.family === 'spot' ? { ...row, M: true } : row;
  }

  aggTradeEvent(trade: Trade): object {
    return this.event('aggTrade', this.aggTradeRow(trade));
  }

  priceRow(): object {
    const { symbol, chart, now } = this.market;
    const price = this.price(chart.candles('1m', { limit: 1 })[0].close);
    return this.family === 'spot' ? { symbol, price } : { symbol, ...this.pair('ps'), price, time: now() };
  }

  tickerRow(): object {
    const { p, P, w, x, c, Q, b, B, a, A, o, h, l, v, q, O, C, F, L, n } = this.ticker();
    return {
      symbol: this.market.symbol,
      ...this.pair('pair'),
      ...{ priceChange: p, priceChangePercent: P, weightedAvgPrice: w, prevClosePrice: x },
      ...{ lastPrice: c, lastQty: Q, bidPrice: b, bidQty: B, askPrice: a, askQty: A },
      ...{ openPrice: o, highPrice: h, lowPrice: l, volume: v },
      [this.family === 'coinm' ? 'baseVolume' : 'quoteVolume']: q,
      ...{ openTime: O, closeTime: C, firstId: F, lastId: L, count: n },
    };
  }

  tickerEvent(): object {
    return this.event('24hrTicker', { ...this.pair('ps'), ...this.ticker() });
  }

  miniTickerEvent(): object {
    const { c, o, h, l, v, q } = this.ticker();
    return this.event('24hrMiniTicker', { ...this.pair('ps'), c, o, h, l, v, q });
  }

  premiumRow(): object {
    const { p, i, P, r, T } = this.mark();
    return {
      symbol: this.market.symbol,
      ...this.pair('pair'),
      ...{ markPrice: p, indexPrice: i, estimatedSettlePrice: P, lastFundingRate: r },
      ...{ interestRate: '0.00010000', nextFundingTime: T, time: this.market.now() },
    };
  }

  markPriceEvent(): object {
    return this.event('markPriceUpdate', this.mark());
  }

  /** Funding falls at the start of each candle of eight hours. */
  fundingRow({ openTime, open }: Candle): object {
    const fundingRate = this.fundingRate(openTime);
    return { symbol: this.market.symbol, fundingTime: openTime, fundingRate, markPrice: padded(open) };
  }

  private ticker(): Record<string, string | number | undefined> {
    const { chart, book, tape } = this.market;
    const day = chart.day();
    const [, o, h, l, c, v, , q, n] = this.klineRow(day);
    const change = day.close - day.open;
    const [bid = NO_LEVEL, ask = NO_LEVEL] = [book.ladder('bid').best, book.ladder('ask').best];
    const [b, a] = [bid.price, ask.price].map(this.price);
    const [B, A] = [bid.quantity, ask.quantity].map(this.quantity);
    return {
      p: change < 0n ? `-${this.price(-change)}` : this.price(change),
      P: ((100 * Number(change)) / Number(day.open)).toFixed(3),
      w: this.price((day.high + day.low) / 2n),
      c,
      Q: this.quantity(tape.latest(1).at(0)?.quantity ?? 0n),
      ...(this.family === 'spot' && { x: o, b, B, a, A }),
      ...{ o, h, l, v, q, O: day.openTime, C: day.closeTime, F: day.firstId, L: day.lastId, n },
    };
  }

  /** The mark is the middle of the book, and the index is one tick above it. */
  private mark(): Record<string, string | number> {
    const { book, instrument, now } = this.market;
    const [bid, ask] = [book.ladder('bid').best, book.ladder('ask').best];
    const middle = bid && ask ? (bid.price + ask.price) / 2n : instrument.openingPrice;
    const index = padded(middle + instrument.tickSize);
    const T = (Math.floor(now() / FUNDING_MS) + 1) * FUNDING_MS;
    return { p: padded(middle), i: index, P: index, r: this.fundingRate(T), T };
  }

  private fundingRate(time: number): string {
    return (new Random(time / FUNDING_MS, this.market.symbol).between(-5000, 15_000) / 1e8).toFixed(8);
  }

  private event(e: string, members: object): object {
    return { e, E: this.market.now(), s: this.market.symbol, ...members };
  }

  private pair(key: string): object {
    return this.family === 'coinm' ? { [key]: this.market.instrument.pair } : {};
  }

  private readonly price = (units: bigint): string =>
    this.family === 'spot' ? padded(units) : asWideAs(this.market.instrument.tickSize, units);

  private readonly quantity = (units: bigint): string =>
    this.family === 'spot' ? padded(units) : asWideAs(this.market.instrument.lotSize, units);
}
