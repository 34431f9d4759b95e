import { dollarsPerContract, type Instrument } from '../instruments.js';
import { netChanges, sidesOf } from '../diff.js';
import { NO_LEVEL, type Level } from '../ladder.js';
import { asWideAs, trimmed, widthOf } from '../units.js';
import { filtersOf, type Wire } from './wire.js';

const NEVER_DELIVERED = 4_133_404_800_000;

export function futuresWire(kind: 'usdm' | 'coinm'): Wire {
  const isCoinM = kind === 'coinm';
  const st = isCoinM ? 2 : 1;
  return {
    diffEvent(market, diff) {
      const { instrument, symbol: s } = market;
      const { bids, asks } = sidesOf(netChanges(diff));
      const [U, u, pu] = [diff.firstId, diff.lastId, diff.firstId - 1].map((id) => market.publicId(id));
      const [b, a] = [bids.toReversed(), asks].map((side) => levels(instrument, side));
      const E = diff.eventTime;
      return JSON.stringify({ e: 'depthUpdate', E, T: E - 1, s, ps: instrument.pair, U, u, pu, b, a, st });
    },

    bookTickerEvent(market, { updateId, bid = NO_LEVEL, ask = NO_LEVEL }) {
      const { instrument, symbol: s } = market;
      const [[b, B], [a, A]] = levels(instrument, [bid, ask]);
      const [u, E] = [market.publicId(updateId), market.now()];
      return JSON.stringify({ e: 'bookTicker', u, s, ps: instrument.pair, b, B, a, A, T: E - 1, E, st });
    },

    tradeEvent({ symbol: s, instrument }, trade) {
      const { id: t, time: T, kind: X, isBuy } = trade;
      const [[p, q]] = levels(instrument, [trade]);
      return JSON.stringify({ e: 'trade', E: T, T, s, t, p, q, X, m: !isBuy, st });
    },

    quoteRow({ symbol, instrument, now }, { bids: [bid = NO_LEVEL], asks: [ask = NO_LEVEL] }) {
      const [[bidPrice, bidQty], [askPrice, askQty]] = levels(instrument, [bid, ask]);
      return { symbol, bidPrice, bidQty, askPrice, askQty, time: now() };
    },

    snapshotBody(market, { updateId, bids, asks }) {
      const { instrument } = market;
      const E = market.now();
      return JSON.stringify({
        lastUpdateId: market.snapshotId(updateId),
        E,
        T: E - 1,
        ...(isCoinM && { symbol: instrument.symbol, pair: instrument.pair }),
        bids: levels(instrument, bids),
        asks: levels(instrument, asks),
      });
    },

    symbolInfo: ({ instrument, status }) => ({
      symbol: instrument.symbol,
      pair: instrument.pair,
      contractType: 'PERPETUAL',
      ...(isCoinM ? { contractStatus: status, contractSize: dollarsPerContract(instrument) } : { status }),
      baseAsset: instrument.baseAsset,
      quoteAsset: instrument.quoteAsset,
      marginAsset: isCoinM ? instrument.baseAsset : instrument.quoteAsset,
      pricePrecision: widthOf(instrument.tickSize),
      quantityPrecision: widthOf(instrument.lotSize),
      deliveryDate: NEVER_DELIVERED,
      orderTypes: ['LIMIT', 'MARKET'],
      filters: filtersOf(instrument, trimmed),
    }),
  };
}

function levels({ tickSize, lotSize }: Instrument, list: Level[]): [string, string][] {
  return list.map(({ price, quantity }) => [asWideAs(tickSize, price), asWideAs(lotSize, quantity)]);
}
