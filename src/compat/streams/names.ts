import type { BinanceVenue } from '../../exchanges/binance/venues.js';

/** Binance spells a symbol in lower case here. Some are not ASCII. */
const SYMBOL = String.raw`[\p{Ll}\p{Lo}\d_.-]{1,50}`;
const INTERVAL = '(?:1s|(?:1|3|5|15|30)m|(?:1|2|4|6|8|12)h|[13]d|1w|1M)';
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

export function isFutures({ rule }: BinanceVenue): boolean {
  return rule.sharesIds;
}

/** Whether `name` is one of the public streams that are passed on as they come. */
export function isRelayed(venue: BinanceVenue, name: string): boolean {
  return RELAYED[isFutures(venue) ? 'futures' : 'spot'].test(name);
}
