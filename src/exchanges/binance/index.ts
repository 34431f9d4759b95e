import type { Market } from '../../core/market/market.js';
import type { FetchedVenue } from '../venue.js';
import { WeightBudget } from './rest/weight-budget.js';
import { type BinanceVenue, VENUES } from './venues.js';
import { DECODERS } from './wire/decoders.js';
import { readSnapshot } from './wire/snapshot.js';

const budgetsByMarket = new WeakMap<Market, Map<string, WeightBudget>>();

export const BINANCE = {
  spot: register(VENUES.spot),
  us: register(VENUES.us),
  testnet: register(VENUES.testnet),
  usdm: register(VENUES.usdm),
  coinm: register(VENUES.coinm),
};

function register(venue: BinanceVenue): FetchedVenue {
  const { restUrl, wsUrl, rule, weightPool, weightLimit } = venue;
  return {
    restUrl,
    wsUrl,
    rule,
    decoders: DECODERS,
    readSnapshot,
    async open(market, options) {
      const { BinanceSource } = await import('./binance-source.js');
      const budget = budgetOf(market, weightPool ?? options.venueName, weightLimit);
      return new BinanceSource(market, {
        ...options,
        venue,
        budget,
        decode: options.decoderOf({ decoders: DECODERS }),
      });
    },
  };
}

function budgetOf(market: Market, pool: string, limit: number): WeightBudget {
  const budgets = budgetsByMarket.get(market) ?? new Map<string, WeightBudget>();
  const budget = budgets.get(pool) ?? new WeightBudget(limit);
  budgetsByMarket.set(market, budgets.set(pool, budget));
  return budget;
}
