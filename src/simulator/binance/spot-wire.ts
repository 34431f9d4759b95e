import { netChanges, sidesOf } from '../diff.js';
import { NO_LEVEL, type Level } from '../ladder.js';
import { padded } from '../units.js';
import { filtersOf, type Wire } from './wire.js';

export const spotWire: Wire = {
  diffEvent(_market, diff) {
    const { bids, asks } = sidesOf(netChanges(diff));
    const { eventTime, symbol, firstId, lastId } = diff;
    return `{"e":"depthUpdate","E":${eventTime},"s":"${symbol}","U":${firstId},"u":${lastId},"b":${levels(bids)},"a":${levels(asks)}}`;
  },

  bookTickerEvent: ({ symbol }, { updateId, bid = NO_LEVEL, ask = NO_LEVEL }) =>
    JSON.stringify({
      u: updateId,
      s: symbol,
      b: padded(bid.price),
      B: padded(bid.quantity),
      a: padded(ask.price),
      A: padded(ask.quantity),
    }),

  tradeEvent: ({ symbol: s }, { id: t, time: T, price, quantity, isBuy }) =>
    JSON.stringify({ e: 'trade', E: T, s, t, p: padded(price), q: padded(quantity), T, m: !isBuy, M: true }),

  quoteRow: ({ symbol }, { bids: [bid = NO_LEVEL], asks: [ask = NO_LEVEL] }) => ({
    symbol,
    bidPrice: padded(bid.price),
    bidQty: padded(bid.quantity),
    askPrice: padded(ask.price),
    askQty: padded(ask.quantity),
  }),

  snapshotBody: (_market, { updateId, bids, asks }) =>
    `{"lastUpdateId":${updateId},"bids":${levels(bids)},"asks":${levels(asks)}}`,

  symbolInfo: ({ instrument, status }, showPermissionSets) => ({
    symbol: instrument.symbol,
    status,
    baseAsset: instrument.baseAsset,
    baseAssetPrecision: 8,
    quoteAsset: instrument.quoteAsset,
    quotePrecision: 8,
    quoteAssetPrecision: 8,
    orderTypes: ['LIMIT', 'LIMIT_MAKER', 'MARKET'],
    isSpotTradingAllowed: true,
    isMarginTradingAllowed: false,
    filters: filtersOf(instrument, padded),
    permissions: [],
    permissionSets: showPermissionSets ? [['SPOT']] : [],
  }),
};

function levels(list: Level[]): string {
  return `[${list.map(({ price, quantity }) => `["${padded(price)}","${padded(quantity)}"]`).join(',')}]`;
}
