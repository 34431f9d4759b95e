import type { DepthReply } from '../../client/types.js';
import { type Decimal, formatDecimal } from '../../core/book/decimal.js';
import { exact, type Levels, type Sides } from './ladder.js';
import { type Address, ask, POLL } from './rest.js';

/** One book's groups from REST, for a ladder that reaches further than the feed's deepest view. */
export class FarGroups {
  private reply: { sides: Sides; askedAt: number } | undefined;
  private nextAt = 0;

  constructor(
    private readonly address: Address,
    private readonly symbol: string,
    readonly group: Decimal,
    private readonly onChange: () => void,
  ) {}

  /** The latest groups while they are fresh. Only reading asks for more, so there is nothing to close. */
  read(rows: number): Sides | undefined {
    if (Date.now() >= this.nextAt) void this.ask(rows);
    const { reply } = this;
    return reply && Date.now() - reply.askedAt < POLL.maxAgeMs ? reply.sides : undefined;
  }

  private async ask(rows: number): Promise<void> {
    const askedAt = Date.now();
    this.nextAt = Infinity;
    // Without `unverified`, the group that the horizon cuts would be missing.
    const query = { limit: Math.max(1, rows), group: formatDecimal(this.group), unverified: true };
    const { reply } = await ask(this.address, (gateway) => gateway.getDepth(this.symbol, query));
    this.nextAt = askedAt + POLL.intervalMs;
    this.reply = reply && { sides: this.known(reply), askedAt };
    this.onChange();
  }

  private known({ bids, asks, horizon }: DepthReply): Sides {
    return { bids: this.upTo(horizon.bid, bids, 1n), asks: this.upTo(horizon.ask, asks, -1n) };
  }

  /** The group that holds the horizon takes its price, and so shows as cut. `sign` is that of a better price. */
  private upTo(horizon: string | null, groups: Levels, sign: bigint): Levels {
    if (horizon === null) return groups;
    return groups.flatMap(([price, qty]) => {
      const beyond = (exact(horizon) - exact(price)) * sign;
      return beyond >= this.group ? [] : [[beyond > 0n ? horizon : price, qty] as const];
    });
  }
}
