import type { DepthOptions, DepthReply } from '../../client/types.js';
import { formatDecimal, readNumber } from '../../core/book/decimal.js';
import { roundUp, type Sides } from '../ladder/ladder.js';
import { type Address, ask, POLL } from '../ladder/rest.js';

const BUCKETS = 200;
/** Stray orders stand at any price, and would flatten the part that matters. */
const MAX_REACH_OF_MID = 0.1;
/** Leaves room to see that the book is unknown past the horizon. */
const MARGIN = 1.15;

/** The prices that the chart spans: `reach` to each side of `centre`. */
export interface Span {
  centre: number;
  reach: number;
}

/** Asks for one live book out to its horizon, which lies deeper than any view of the feed. */
export class DepthPoll {
  private reply: DepthReply | undefined;
  private repliedAt = 0;
  private timer: number | undefined;
  private view: Sides | undefined;
  private reach = 0;
  private isClosed = false;
  problem = '';

  constructor(
    private readonly address: Address,
    readonly symbol: string,
    private readonly onChange: () => void,
  ) {
    void this.poll({ limit: 1 });
  }

  /** The latest reply while it is fresh, and the span to draw it in. `view` is the feed's state. */
  read(view: Sides): (DepthReply & Span) | undefined {
    this.view = view;
    const { reply } = this;
    return reply && Date.now() - this.repliedAt < POLL.maxAgeMs
      ? { ...reply, centre: centreOf(reply), reach: this.reach }
      : undefined;
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.timer);
  }

  private async poll(query: DepthOptions): Promise<void> {
    const askedAt = Date.now();
    const { reply: depth, failure } = await ask(this.address, (gateway) =>
      gateway.getDepth(this.symbol, query),
    );
    if (this.isClosed) return;
    // The first reply only tells how far the book reaches, and so how to group it.
    const isProbe = this.reach === 0;
    this.problem = failure?.message ?? '';
    this.reply = isProbe ? undefined : depth;
    this.repliedAt = askedAt;
    if (depth) this.fitReach(depth);
    const hasReach = this.reach > 0;
    const next = hasReach ? { limit: 2 * BUCKETS, group: groupFor(this.reach) } : query;
    this.timer = setTimeout(() => void this.poll(next), isProbe && hasReach ? 0 : POLL.intervalMs);
    this.onChange();
  }

  private fitReach({ horizon, ...grouped }: DepthReply): void {
    const { bids, asks } = this.view ?? grouped;
    const centre = centreOf({ bids, asks });
    const distance = (price: string | undefined): number => (price ? Math.abs(Number(price) - centre) : 0);
    const ends = [horizon.bid ?? bids.at(-1)?.[0], horizon.ask ?? asks.at(-1)?.[0]];
    const furthest = Math.min(Math.max(...ends.map(distance)), centre * MAX_REACH_OF_MID);
    const needed = Math.max(furthest, 2 * distance(bids.at(0)?.[0])) || centre * MAX_REACH_OF_MID;
    // The axis holds still until the book outgrows it, or shrinks well inside it.
    if (needed * 1.03 > this.reach || needed * 1.6 < this.reach) this.reach = needed * MARGIN;
  }
}

function centreOf({ bids, asks }: Sides): number {
  const best = [bids.at(0), asks.at(0)].flatMap((level) => (level ? [Number(level[0])] : []));
  return best.reduce((sum, price) => sum + price / best.length, 0);
}

function groupFor(reach: number): string {
  const group = readNumber(roundUp(reach / BUCKETS).toExponential(0));
  return formatDecimal(typeof group === 'bigint' ? group : 1n);
}
