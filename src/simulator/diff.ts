import type { Change } from './true-book.js';

export interface Diff {
  symbol: string;
  eventTime: number;
  firstId: number;
  lastId: number;
  /** In the order they happened; a level may appear more than once. */
  changes: Change[];
}

export function mergeDiffs(earlier: Diff, later: Diff): Diff {
  return { ...later, firstId: earlier.firstId, changes: earlier.changes.concat(later.changes) };
}

/** One change for each touched level, from its first quantity to its last. */
export function netChanges({ changes }: Diff): Change[] {
  const net: Change[] = [];
  // The sort is stable, so the changes of one level stay in order.
  for (const change of changes.toSorted(bidsThenAsksBestFirst)) {
    const last = net.at(-1);
    if (last?.side === change.side && last.price === change.price) {
      net[net.length - 1] = { ...change, previous: last.previous };
    } else {
      net.push(change);
    }
  }
  return net;
}

export function sidesOf(changes: Change[]): { bids: Change[]; asks: Change[] } {
  return {
    bids: changes.filter(({ side }) => side === 'bid'),
    asks: changes.filter(({ side }) => side === 'ask'),
  };
}

function bidsThenAsksBestFirst(a: Change, b: Change): number {
  if (a.side !== b.side) return a.side === 'bid' ? -1 : 1;
  if (a.price === b.price) return 0;
  return (a.side === 'bid' ? a.price > b.price : a.price < b.price) ? -1 : 1;
}
