import { emptyTrade, type Trade } from '../../../core/market/trades.js';
import { isRecord } from '../../../util/json.js';
import type { TradeHistory } from '../../link/trade-filler.js';
import { readTrade } from '../wire/small-events.js';
import type { RestClient } from './rest-client.js';
import { HORIZON_SHARE, URGENT_SHARE } from './weight-budget.js';

const MAX_ROWS = 1000;

/** `/historicalTrades`, which costs `weight`. It stops short of the weight that books need. */
export function tradeHistory(rest: RestClient, weight: number): TradeHistory {
  return {
    canAfford: () => rest.budget.room(HORIZON_SHARE) >= weight && rest.budget.mayJoin(weight, URGENT_SHARE),
    async trades(symbol, fromId, count) {
      const query = { symbol, fromId: String(fromId), limit: String(Math.min(count, MAX_ROWS)) };
      const result = await rest.get('/historicalTrades', query, weight);
      const rows: unknown[] = 'value' in result && Array.isArray(result.value) ? result.value : [];
      return rows.filter(isRecord).flatMap(readRow);
    },
  };
}

function readRow({ id, price, qty, time, isBuyerMaker }: Record<string, unknown>): Trade[] {
  const trade = emptyTrade();
  return readTrade({ t: id, p: price, q: qty, T: time, m: isBuyerMaker }, trade) ? [trade] : [];
}
