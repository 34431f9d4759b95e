import {
  COARSE_DECIMALS,
  COARSE_STEP,
  DECIMALS,
  type Decimal,
  divideUp,
  formatDecimal,
  isCoarse,
} from './decimal.js';
import type { Side } from './side.js';

/** The places that an average has beyond a price's, or that of prices such as 0.00000812 would say little. */
const AVERAGE_DECIMALS = 4;
const SLIPPAGE_DECIMALS = 4;
const BASIS_POINTS = 10_000n;

type Levels = Pick<Side, 'name' | 'pages'>;

export interface OrderSize {
  unit: 'qty' | 'notional';
  amount: Decimal;
}

export interface Quote {
  qty: string;
  notional: string;
  avgPrice: string | null;
  worstPrice: string | null;
  slippageBps: string | null;
  complete: boolean;
}

interface Fill {
  qty: Decimal;
  /** A sum of products of two decimals, so with twice their places. */
  cost: bigint;
  bestPrice: Decimal;
  worstPrice: Decimal;
  hasFinePrice: boolean;
  complete: boolean;
}

const tenTo = (power: number): bigint => 10n ** BigInt(power);

/**
 * What a market order gets from the verified levels of `side`. What must be rounded never flatters the order. It
 * yields after each page of the side.
 */
export function* quote(side: Levels, size: OrderSize): Generator<undefined, Quote> {
  const { qty, cost, bestPrice, worstPrice, hasFinePrice, complete } = yield* fill(side, size);
  const sizes = { qty: formatDecimal(qty), notional: formatDecimal(cost, 2 * DECIMALS) };
  if (qty === 0n) return { ...sizes, avgPrice: null, worstPrice: null, slippageBps: null, complete };

  const isBuy = side.name === 'ask';
  const places = (hasFinePrice ? DECIMALS : COARSE_DECIMALS) + AVERAGE_DECIMALS;
  const [scaledCost, scaledQty] = [cost * tenTo(places), qty * tenTo(DECIMALS)];
  const costAtBest = bestPrice * qty;
  const loss = (isBuy ? cost - costAtBest : costAtBest - cost) * BASIS_POINTS * tenTo(SLIPPAGE_DECIMALS);
  return {
    ...sizes,
    avgPrice: formatDecimal(isBuy ? divideUp(scaledCost, scaledQty) : scaledCost / scaledQty, places),
    worstPrice: formatDecimal(worstPrice),
    slippageBps: bestPrice === 0n ? null : formatDecimal(divideUp(loss, costAtBest), SLIPPAGE_DECIMALS),
    complete,
  };
}

function* fill(side: Levels, { unit, amount }: OrderSize): Generator<undefined, Fill> {
  const total: Fill = {
    qty: 0n,
    cost: 0n,
    bestPrice: 0n,
    worstPrice: 0n,
    hasFinePrice: false,
    complete: false,
  };
  let left = unit === 'qty' ? amount : amount * tenTo(DECIMALS);
  for (const page of side.pages()) {
    for (let i = 0; i < page.count; i++) {
      const price = page.price(i);
      const offered = page.qty(i);
      const perUnit = unit === 'qty' ? 1n : price;
      total.complete = offered * perUnit >= left;
      let taken = total.complete ? left / perUnit : offered;
      // What a notional buys is cut to the places that the book's quantities have.
      if (total.complete && unit === 'notional' && isCoarse(offered) && isCoarse(total.qty))
        taken -= taken % COARSE_STEP;
      if (total.qty === 0n) total.bestPrice = price;
      if (taken > 0n) {
        total.worstPrice = price;
        total.hasFinePrice ||= page.hasFinePrice(i);
      }
      total.qty += taken;
      total.cost += taken * price;
      left -= taken * perUnit;
      if (total.complete) return total;
    }
    yield;
  }
  return total;
}
