import { DECIMALS, type Decimal, divideUp, formatDecimal } from './decimal.js';
import type { Side } from './side.js';

/** More than a price has, or the average of prices such as 0.00000812 would say little. */
const AVERAGE_DECIMALS = 12;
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
  complete: boolean;
}

const tenTo = (power: number): bigint => 10n ** BigInt(power);

/**
 * What a market order gets from the verified levels of `side`. What must be rounded never flatters the order. It
 * yields after each page of the side.
 */
export function* quote(side: Levels, size: OrderSize): Generator<undefined, Quote> {
  const { qty, cost, bestPrice, worstPrice, complete } = yield* fill(side, size);
  const sizes = { qty: formatDecimal(qty), notional: formatDecimal(cost, 2 * DECIMALS) };
  if (qty === 0n) return { ...sizes, avgPrice: null, worstPrice: null, slippageBps: null, complete };

  const isBuy = side.name === 'ask';
  const scaledCost = cost * tenTo(AVERAGE_DECIMALS - DECIMALS);
  const costAtBest = bestPrice * qty;
  const loss = (isBuy ? cost - costAtBest : costAtBest - cost) * BASIS_POINTS * tenTo(SLIPPAGE_DECIMALS);
  return {
    ...sizes,
    avgPrice: formatDecimal(isBuy ? divideUp(scaledCost, qty) : scaledCost / qty, AVERAGE_DECIMALS),
    worstPrice: formatDecimal(worstPrice),
    slippageBps: bestPrice === 0n ? null : formatDecimal(divideUp(loss, costAtBest), SLIPPAGE_DECIMALS),
    complete,
  };
}

function* fill(side: Levels, { unit, amount }: OrderSize): Generator<undefined, Fill> {
  const total: Fill = { qty: 0n, cost: 0n, bestPrice: 0n, worstPrice: 0n, complete: false };
  let left = unit === 'qty' ? amount : amount * tenTo(DECIMALS);
  for (const page of side.pages()) {
    for (let i = 0; i < page.count; i++) {
      const price = page.price(i);
      const offered = page.qty(i);
      const perUnit = unit === 'qty' ? 1n : price;
      total.complete = offered * perUnit >= left;
      const taken = total.complete ? left / perUnit : offered;
      if (total.qty === 0n) total.bestPrice = price;
      if (taken > 0n) total.worstPrice = price;
      total.qty += taken;
      total.cost += taken * price;
      left -= taken * perUnit;
      if (total.complete) return total;
    }
    yield;
  }
  return total;
}
