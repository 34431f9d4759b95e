// The streams that USD-M carries under `/market`.
import { intervalOf } from '../candles/intervals.js';
import type { SummaryKind } from '../fault-plan.js';
import type { Market, Publication } from '../market.js';
import type { Api } from './apis.js';
import { SummaryWire } from './summary-wire.js';

/** Gives a stream's events of one tick. */
type Feed = (market: Market, publication: Publication) => object[];

export interface SummaryStream {
  kind: SummaryKind;
  feed: Feed;
}

/** After a leap of the clock, only so many of the periods that it passed are closed on the stream. */
const MAX_CLOSED_AT_ONCE = 100;

/** The stream whose name has this after the symbol and its `@`, if there is one. */
export function openSummaryStream(api: Api, suffix: string, now: number): SummaryStream | undefined {
  const wire = (market: Market): SummaryWire => new SummaryWire(api.family, market);
  const interval = api.intervals.find((name) => suffix === `kline_${name}`);
  if (interval) return { kind: 'kline', feed: klines(api, interval, now) };
  if (suffix === 'aggTrade') {
    const feed: Feed = (market, { trades }) =>
      trades.filter(({ kind }) => kind === 'MARKET').map((trade) => wire(market).aggTradeEvent(trade));
    return { kind: suffix, feed };
  }
  if (suffix === 'ticker') return { kind: suffix, feed: each(1000, (market) => wire(market).tickerEvent()) };
  if (suffix === 'miniTicker')
    return { kind: suffix, feed: each(1000, (market) => wire(market).miniTickerEvent()) };
  if (api.family === 'spot' || !/^markPrice(@1s)?$/.test(suffix)) return undefined;
  const ms = suffix === 'markPrice' ? 3000 : 1000;
  return { kind: 'markPrice', feed: each(ms, (market) => wire(market).markPriceEvent()) };
}

function each(ms: number, write: (market: Market) => object): Feed {
  return (market, { isDue }) => (isDue(ms) ? [write(market)] : []);
}

/** Every period is closed, even one without trades. The open one is sent only when it has changed. */
function klines({ family, klineMs }: Api, name: string, subscribedAt: number): Feed {
  const interval = intervalOf(name);
  let openIndex = interval.indexAt(subscribedAt);
  let hasChanged = false;
  return (market, { trades, isDue, time }) => {
    const ended = Math.max(interval.indexAt(time) - openIndex, 0);
    openIndex += ended;
    hasChanged = (hasChanged && ended === 0) || trades.length > 0;
    const sendsOpen = hasChanged && isDue(name === '1s' ? 1000 : klineMs);
    if (sendsOpen) hasChanged = false;
    else if (ended === 0) return [];

    const endTime = interval.startOf(openIndex);
    const wire = new SummaryWire(family, market);
    return market.chart
      .candles(name, { limit: Math.min(ended, MAX_CLOSED_AT_ONCE) + 1, endTime })
      .filter(({ openTime }) => sendsOpen || openTime < endTime)
      .map((candle) => wire.klineEvent(name, candle, candle.openTime < endTime));
  };
}
