// The REST replies that hold the best prices of every market, with all the fields of the real ones.
import type { Candle } from '../candles/chart.js';
import type { Exchange } from '../exchange.js';
import { laggingBook } from '../http.js';
import { NO_LEVEL, type Level } from '../ladder.js';
import type { Market } from '../market.js';
import { padded, toUnits, trimmed } from '../units.js';
import { plainLevel } from './words.js';

interface Ticker {
  bid: Level | undefined;
  ask: Level | undefined;
  last: Level;
  day: Candle;
}

const ONE = toUnits('1');
const DAY_KEPT_MS = 60_000;
const FUNDING_EVERY_MS = 8 * 3_600_000;
const KRAKEN_LEAST_PRICE_PLACES = 5;

/** Summing a day for hundreds of markets in every reply would delay the ticks. */
const days = new WeakMap<Market, Candle>();

function tickerOf(exchange: Exchange, market: Market): Ticker {
  const { bids, asks } = laggingBook(exchange, market, 1) ?? market.book.snapshot(1);
  let day = days.get(market);
  if (!day || exchange.now() - day.closeTime > DAY_KEPT_MS) days.set(market, (day = market.chart.day()));
  const last = market.tape.latest(1).at(0) ?? { price: day.close, quantity: market.instrument.lotSize };
  return { bid: bids.at(0), ask: asks.at(0), last, day };
}

export function okxTicker(exchange: Exchange, market: Market, instType: string): object {
  const { bid, ask, last, day } = tickerOf(exchange, market);
  const price = market.instrument.prices.trimmed;
  const [[bidPx, bidSz], [askPx, askSz]] = [bid, ask].map((level) =>
    level ? plainLevel(market, level) : ['', ''],
  );
  return {
    instType,
    instId: market.instrument.symbol,
    last: price(last.price),
    lastSz: trimmed(last.quantity),
    askPx,
    askSz,
    bidPx,
    bidSz,
    open24h: price(day.open),
    high24h: price(day.high),
    low24h: price(day.low),
    volCcy24h: price(day.value),
    vol24h: trimmed(day.volume),
    ts: String(exchange.now()),
    sodUtc0: price(day.open),
    sodUtc8: price(day.open),
  };
}

/** `write` is how the category writes a level. */
export function bybitTicker(
  exchange: Exchange,
  market: Market,
  isSpot: boolean,
  write: (level: Level) => [string, string],
): object {
  const { bid, ask, last, day } = tickerOf(exchange, market);
  const price = (units: bigint): string => write({ price: units, quantity: 0n })[0];
  const [[bid1Price, bid1Size], [ask1Price, ask1Size]] = [bid, ask].map((level) =>
    level ? write(level) : ['', ''],
  );
  const lastPrice = price(last.price);
  const common = {
    symbol: market.instrument.symbol,
    bid1Price,
    bid1Size,
    ask1Price,
    ask1Size,
    lastPrice,
    prevPrice24h: price(day.open),
    price24hPcnt: (Number(last.price) / Number(day.open) - 1).toFixed(isSpot ? 4 : 6),
    highPrice24h: price(day.high),
    lowPrice24h: price(day.low),
    turnover24h: market.instrument.prices.trimmed(day.value),
    volume24h: trimmed(day.volume),
  };
  if (isSpot) return { ...common, usdIndexPrice: lastPrice };
  return {
    ...common,
    indexPrice: lastPrice,
    markPrice: lastPrice,
    prevPrice1h: lastPrice,
    openInterest: common.volume24h,
    openInterestValue: common.turnover24h,
    fundingRate: '0.0001',
    nextFundingTime: String(Math.ceil(exchange.now() / FUNDING_EVERY_MS) * FUNDING_EVERY_MS),
    predictedDeliveryPrice: '',
    basisRate: '',
    deliveryFeeRate: '',
    deliveryTime: '0',
    basis: '',
    preOpenPrice: '',
    preQty: '',
    curPreListingPhase: '',
  };
}

/** Prices have more places than on the socket. Sizes are rounded up to whole coins, so they are not the book's. */
export function krakenTicker(exchange: Exchange, market: Market): object {
  const { bid, ask, last, day } = tickerOf(exchange, market);
  const { prices, tickSize } = market.instrument;
  const places = Math.max(KRAKEN_LEAST_PRICE_PLACES, prices.widthOf(tickSize) + 2);
  const price = (units: bigint): string => {
    const [whole, fraction] = prices.padded(units).split('.');
    const width = Math.max(places, prices.widthOf(units));
    return `${whole}.${fraction.padEnd(width, '0').slice(0, width)}`;
  };
  const side = (level: Level = NO_LEVEL): string[] => {
    const coins = (level.quantity + ONE - 1n) / ONE;
    return [price(level.price), String(coins), `${coins}.000`];
  };
  const mean = day.volume > 0n ? (day.value * ONE) / day.volume : day.close;
  const todayAndDay = <Value>(value: Value): Value[] => [value, value];
  return {
    a: side(ask),
    b: side(bid),
    c: [price(last.price), padded(last.quantity)],
    v: todayAndDay(padded(day.volume)),
    p: todayAndDay(price(mean - (mean % tickSize))),
    t: todayAndDay(day.trades),
    l: todayAndDay(price(day.low)),
    h: todayAndDay(price(day.high)),
    o: price(day.open),
  };
}
