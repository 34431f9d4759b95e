import type { LevelList } from '../../core/book/level-list.js';
import type { OrderBook } from '../../core/book/order-book.js';
import type { Market } from '../../core/market/market.js';
import type { BoundedWriter } from '../../util/bounded-writer.js';

/** Prints one line for each diff that is applied to a live book. */
export function printUpdates(market: Market, out: BoundedWriter): void {
  market.listen('onUpdate', (entry, book) => out.write(updateLine(entry.name, book)));
}

export function updateLine(name: string, { bestAsk, bestBid, time }: OrderBook): string {
  return `{"symbol":${JSON.stringify(name)},"ask":${price(bestAsk)},"bid":${price(bestBid)},"ts":${time}}\n`;
}

/** A JSON number with the price's exact digits, and at least two decimals. */
function price(best: LevelList): string {
  if (best.count === 0) return 'null';
  const text = best.priceText(0);
  const point = text.indexOf('.');
  if (point < 0) return `${text}.00`;
  return point === text.length - 2 ? `${text}0` : text;
}
