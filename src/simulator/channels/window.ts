import type { Level, Side } from '../ladder.js';
import type { Change, Snapshot } from '../true-book.js';

/** What turns one window of a book into another: bids and then asks, best first. */
export function windowChanges(before: Snapshot, after: Snapshot): Change[] {
  return [...sideChanges('bid', before.bids, after.bids), ...sideChanges('ask', before.asks, after.asks)];
}

function sideChanges(side: Side, before: Level[], after: Level[]): Change[] {
  const isBetter = (a: Level, b: Level): boolean => (side === 'bid' ? a.price > b.price : a.price < b.price);
  const changes: Change[] = [];
  for (let i = 0, j = 0; i < before.length || j < after.length;) {
    const [old, fresh] = [before.at(i), after.at(j)];
    const wasThere = old !== undefined && !(fresh && isBetter(fresh, old));
    const isThere = fresh !== undefined && !(old && isBetter(old, fresh));
    const { price } = wasThere ? before[i] : after[j];
    const previous = wasThere ? before[i++].quantity : 0n;
    const quantity = isThere ? after[j++].quantity : 0n;
    if (quantity !== previous) changes.push({ side, price, quantity, previous });
  }
  return changes;
}
