// How each fault spoils a diff or a snapshot. The true book is never touched.
import { mergeDiffs, netChanges, type Diff } from './diff.js';
import type { DiffFault, SnapshotFault } from './fault-plan.js';
import type { Level } from './ladder.js';
import type { Market } from './market.js';
import { htmlPage, ok, type Reply } from './replies.js';
import type { Change, Snapshot } from './true-book.js';

export interface DiffOccasion {
  market: Market;
  diff: Diff;
  /** The diff before it on the same stream. */
  previous: Diff | undefined;
  write: (diff: Diff) => string;
  /** Finds the last digit of an event's last quantity. */
  lastDigit: RegExp;
}

export interface SnapshotOccasion {
  market: Market;
  limit: number;
  take: () => Snapshot;
  write: (snapshot: Snapshot) => string;
}

/** A fault that would leave this diff unharmed waits for a later one. */
export function canSpoil(fault: DiffFault, { market, diff, previous }: DiffOccasion): boolean {
  if (fault === 'overlap') return previous?.lastId === diff.firstId - 1;
  if (fault === 'omit') return changeToOmit(diff) !== undefined;
  if (fault === 'cross') return crossingBid(market) !== undefined;
  return true;
}

/** The events to send in place of the diff. */
export function spoilDiff(fault: DiffFault, occasion: DiffOccasion): string[] {
  const { market, diff, previous, write, lastDigit } = occasion;
  const event = write(diff);
  switch (fault) {
    case 'lose':
      return [];
    case 'repeat':
      return [event, event];
    case 'overlap':
      return [write(previous ? mergeDiffs(previous, diff) : diff)];
    case 'garble':
      // The last number, so that a client which applies levels as it reads is caught half way.
      return [event.replace(lastDigit, 'x')];
    case 'truncate':
      return [event.slice(0, -10)];
    case 'cross': {
      const bid = crossingBid(market);
      const added: Change[] = bid ? [{ side: 'bid', previous: 0n, ...bid }] : [];
      return [write({ ...diff, changes: diff.changes.concat(added) })];
    }
    case 'omit': {
      const omitted = changeToOmit(diff);
      const changes = diff.changes.filter(
        ({ side, price }) => side !== omitted?.side || price !== omitted.price,
      );
      return [write({ ...diff, changes })];
    }
  }
}

export function spoilSnapshot(
  fault: Exclude<SnapshotFault, 'hang'>,
  { market, limit, take, write }: SnapshotOccasion,
): Reply {
  switch (fault) {
    case 'html':
      return htmlPage(200);
    case 'empty':
      return ok('{}');
    case 'cut': {
      const body = write(take());
      return ok(body.slice(0, body.length >> 1));
    }
    case 'crossed': {
      const snapshot = take();
      const bid = crossingBid(market);
      return ok(write(bid ? { ...snapshot, bids: [bid, ...snapshot.bids].slice(0, limit) } : snapshot));
    }
    case 'stale':
      return ok(write(market.staleSnapshot(limit)));
  }
}

function crossingBid({ book, instrument }: Market): Level | undefined {
  const ask = book.ladder('ask').best;
  return ask && { price: ask.price + instrument.tickSize, quantity: ask.quantity };
}

/** A wrong quantity is preferred, because a missed removal soon gives itself away by crossing the book. */
function changeToOmit(diff: Diff): Change | undefined {
  const real = netChanges(diff).filter(({ previous, quantity }) => previous !== quantity);
  return real.findLast(({ previous, quantity }) => previous > 0n && quantity > 0n) ?? real.at(-1);
}
