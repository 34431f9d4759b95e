import type { Stream } from '../../core/market/streams.js';
import type { BinanceVenue } from '../../exchanges/binance/venues.js';
import { quote } from '../../util/text.js';
import { INTERVAL } from '../candles/candle.js';
import { familyOf } from '../family.js';

export const NO_USER_DATA =
  'Only public streams such as btcusdt@depth are served. For user data, connect to Binance with the listen key';

/** Binance spells a symbol in lower case here. Some are not ASCII. */
const SYMBOL = String.raw`[\p{Ll}\p{Lo}\d_.-]{1,50}`;
const WINDOW = '(?:1h|4h|1d)';

const anyOf = (...patterns: string[]): RegExp => new RegExp(`^(?:${patterns.join('|')})$`, 'u');
const EVERYWHERE = [
  `${SYMBOL}@(?:aggTrade|kline_${INTERVAL}|miniTicker|ticker)`,
  '!(?:miniTicker|ticker)@arr',
];
const RELAYED = {
  spot: anyOf(
    ...EVERYWHERE,
    `${SYMBOL}@(?:kline_${INTERVAL}@\\+08:00|ticker_${WINDOW}|avgPrice)`,
    `!ticker_${WINDOW}@arr`,
  ),
  futures: anyOf(
    ...EVERYWHERE,
    `${SYMBOL}@(?:(?:mark|index)Price(?:@1s)?|(?:continuous|markPrice|indexPrice)Kline_${INTERVAL}|forceOrder)`,
    '!markPrice@arr(?:@1s)?',
    '!forceOrder@arr',
    '!contractInfo',
  ),
};

const OF_BOOK = new RegExp(
  `^(${SYMBOL})@(?:(bookTicker|trade)|depth(5|10|20)?(?:@(?:0|100|250|500|1000)ms)?)$`,
  'u',
);
/** The other relayed streams may name a pair, which is in no listing. */
const OF_SYMBOL = /^([^!@]+)@(?:aggTrade|kline|miniTicker|ticker|avgPrice|forceOrder)/;

/** A number is a partial depth of so many levels. */
export type BookKind = 'diff' | 5 | 10 | 20 | 'bookTicker' | 'trade';

/** A stream that is served. It is relayed unless it has a `kind`. `symbol` is in upper case. */
export type StreamName = { name: string } & (
  { kind: BookKind; symbol: string } | { kind: undefined; symbol: string | undefined }
);

/** `undefined` if no such stream is served. */
export function readName(venue: BinanceVenue, name: string): StreamName | undefined {
  const match: (string | undefined)[] = OF_BOOK.exec(name) ?? [];
  const [, symbol, small, levels] = match;
  if (symbol !== undefined) {
    const kind = (small ?? (levels === undefined ? 'diff' : Number(levels))) as BookKind;
    return { name, kind, symbol: symbol.toUpperCase() };
  }
  if (!isRelayed(venue, name)) return undefined;
  return { name, kind: undefined, symbol: OF_SYMBOL.exec(name)?.[1].toUpperCase() };
}

/** What the gateway has to take from the exchange to serve it. */
export function sourceOf(kind: BookKind): Stream {
  return kind === 'bookTicker' ? 'bbo' : kind === 'trade' ? 'trades' : 'depth';
}

/** How deep a book it needs. A client of diffs says so when it asks for its snapshot. */
export function levelsOf(kind: BookKind): number {
  return typeof kind === 'number' ? kind : 1;
}

/** Never repeats what could be a listen key. */
export function describeUnserved(name: string): string {
  if (!/[@!]/.test(name) || /[A-Za-z\d]{51}/.test(name)) return NO_USER_DATA;
  return `${quote(name)} is not among the streams that are served. A symbol is in lower case, as in btcusdt@depth`;
}

/** Whether `name` is one of the public streams that are passed on as they come. */
export function isRelayed(venue: BinanceVenue, name: string): boolean {
  return RELAYED[familyOf(venue) === 'spot' ? 'spot' : 'futures'].test(name);
}
