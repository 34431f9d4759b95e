// Binance's REST requests and replies, apart from the listing and the snapshot.
import { emptyTrade, type Trade } from '../../core/market/trades.js';
import { isRecord } from '../../util/json.js';
import type { ExchangeApi, QuoteRow, RestRules, TradeHistory } from '../adapter.js';
import { recordsIn } from '../reading.js';
import type { BinanceVenue } from './venues.js';
import { readTrade } from './wire/small-events.js';

const MAX_NAMES_LENGTH = 4000;
const MAX_TRADES = 1000;
/** "Invalid symbol", and "illegal characters" in one. */
const UNKNOWN_SYMBOL_CODES: unknown[] = [-1121, -1100];

export function restRules(venue: BinanceVenue): RestRules {
  const { apiPath, weightLimit, weightPool, listingWeight, wrongWeightPaths } = venue;
  return {
    exchange: 'Binance',
    basePath: apiPath,
    weightLimit,
    weightPool,
    listingWeight,
    usedWeightHeader(windowMs, path) {
      if (wrongWeightPaths?.includes(path)) return undefined;
      const seconds = windowMs / 1000;
      return `x-mbx-used-weight-${seconds % 60 === 0 ? `${seconds / 60}m` : `${seconds}s`}`;
    },
    isUnknownSymbol: (body) => isRecord(body) && UNKNOWN_SYMBOL_CODES.includes(body.code),
    restrictedLocation: {
      reason: 'restricted-location',
      detail: 'Binance does not serve this location (HTTP 451). In the United States, use --venue us',
    },
  };
}

/** Replies about every symbol are large. This asks for some alone, if the venue can and they fit well in a URL. */
export function namesQuery(venue: BinanceVenue, names: string[]): { symbols: string } | undefined {
  const symbols = JSON.stringify(names);
  const canName = venue.listsByName && names.length > 0;
  return canName && encodeURIComponent(symbols).length <= MAX_NAMES_LENGTH ? { symbols } : undefined;
}

export async function allQuotes(
  venue: BinanceVenue,
  api: ExchangeApi,
  symbols: string[],
): Promise<QuoteRow[]> {
  const query = namesQuery(venue, symbols);
  const { body } = await api.get({ path: '/ticker/bookTicker', query, weight: venue.quotesWeight });
  return recordsIn(body).map(({ symbol, bidPrice, bidQty, askPrice, askQty }) => ({
    symbol: String(symbol),
    bid: bidPrice,
    ask: askPrice,
    sizes: { bid: bidQty, ask: askQty },
  }));
}

export function tradeHistory(weight: number): TradeHistory {
  return {
    weight,
    request: (symbol, fromId, count) => ({
      path: '/historicalTrades',
      query: { symbol, fromId: String(fromId), limit: String(Math.min(count, MAX_TRADES)) },
      weight,
    }),
    read: (reply) => recordsIn(reply).flatMap(readPastTrade),
  };
}

function readPastTrade({ id, price, qty, time, isBuyerMaker }: Record<string, unknown>): Trade[] {
  const trade = emptyTrade();
  return readTrade({ t: id, p: price, q: qty, T: time, m: isBuyerMaker }, trade) ? [trade] : [];
}
