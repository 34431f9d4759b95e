import { OrderBook, type Snapshot } from '../../core/book/order-book.js';
import { audit } from '../../core/sync/audit.js';
import type { RestClient } from './rest/rest-client.js';
import { URGENT_SHARE } from './rest/weight-budget.js';
import type { TrackedBook } from '../link/tracked-book.js';
import type { DepthTier } from './venues.js';
import type { StreamLink } from '../link/stream-link.js';

/** The smallest snapshot that every venue offers, for when only its update id is of interest. */
const PROBE_DEPTH = 5;
/** A book that proves to be quiet is asked about less often, down to this many times `staleAfter`. */
const MAX_PROBE_SPACING = 4;
/** One reply from before the book's id may come from a cache. So many in a row mean that the id is wrong. */
const MAX_PROBES_BEHIND = 2;

interface Activity {
  updateId: number;
  /** Times the id was seen to move since the last probe. A busy book that falls silent is the most suspect. */
  moves: number;
  quietProbes: number;
  probesBehind: number;
  probeAt: number;
  /** Set once REST has shown a later id: the time by which the stream must have moved too. */
  deadline: number | undefined;
}

export interface SilenceOptions {
  rest: RestClient;
  cheapest: DepthTier;
  sharesIds: boolean;
  staleAfterMs: number;
  /** How far the stream may trail REST. */
  graceMs: number;
}

/**
 * Tells a quiet market from a stream that has stopped, by asking REST for the update id of a silent book. It
 * asks about one book at a time, at most twice in `staleAfter`, however many books there are.
 */
export class SilenceWatch {
  private readonly activities = new WeakMap<TrackedBook, Activity>();
  private nextProbeAt = 0;

  constructor(
    private readonly link: StreamLink,
    private readonly options: SilenceOptions,
  ) {}

  tick(now: number): void {
    let suspect: { book: TrackedBook; activity: Activity } | undefined;
    for (const book of this.link.books.values()) {
      const activity = this.observe(book, now);
      if (!activity) continue;
      if (activity.probesBehind >= MAX_PROBES_BEHIND) {
        // The exchange has started its ids over, so every diff looks like a repeat.
        this.activities.delete(book);
        book.synced.resync('gap');
      } else if (activity.deadline !== undefined) {
        if (now > activity.deadline) this.link.reportStall(book, now);
      } else if (now >= activity.probeAt && (!suspect || isMoreSuspect(activity, suspect.activity))) {
        suspect = { book, activity };
      }
    }
    const { rest, cheapest } = this.options;
    if (suspect && now >= this.nextProbeAt && rest.budget.room(URGENT_SHARE) >= cheapest.weight) {
      void this.probe(suspect.book, suspect.activity, now);
    }
  }

  /** Compares ids on each tick, which keeps clocks off the path of a diff. */
  private observe(book: TrackedBook, now: number): Activity | undefined {
    const updateId = book.sync.book?.updateId;
    if (updateId === undefined) return void this.activities.delete(book);
    const before = this.activities.get(book);
    if (before?.updateId === updateId) return before;
    const moves = before ? before.moves + 1 : 0;
    const activity = {
      updateId,
      moves,
      quietProbes: 0,
      probesBehind: 0,
      probeAt: now + this.options.staleAfterMs,
      deadline: undefined,
    };
    this.activities.set(book, activity);
    return activity;
  }

  private async probe(book: TrackedBook, activity: Activity, now: number): Promise<void> {
    const { rest, cheapest, sharesIds, staleAfterMs, graceMs } = this.options;
    this.nextProbeAt = now + staleAfterMs / 2;
    activity.probeAt = Infinity;
    const result = await rest.snapshot(
      book.symbol,
      sharesIds ? cheapest : { ...cheapest, depth: PROBE_DEPTH },
    );
    // If the book has moved meanwhile, `activity` has been replaced and none of this matters.
    const lead = 'value' in result ? this.leadOf(result.value, book, activity) : NaN;
    if (lead > 0) {
      activity.deadline = performance.now() + graceMs;
    } else if (lead < 0) {
      activity.probesBehind++;
    } else if (lead === 0) {
      activity.moves = activity.probesBehind = 0;
      activity.quietProbes++;
    }
    activity.probeAt =
      performance.now() + staleAfterMs * Math.min(2 ** activity.quietProbes, MAX_PROBE_SPACING);
  }

  /** How far REST is ahead of the book. A shared id moves with any symbol, so there the levels have to differ too. */
  private leadOf(snapshot: Snapshot, { sync: { book } }: TrackedBook, { updateId }: Activity): number {
    const lead = snapshot.updateId - updateId;
    if (lead <= 0 || !this.options.sharesIds || !book) return lead;
    return audit(book, new OrderBook(snapshot)).mismatches > 0 ? lead : 0;
  }
}

function isMoreSuspect(a: Activity, b: Activity): boolean {
  return a.moves === b.moves ? a.probeAt < b.probeAt : a.moves > b.moves;
}
