import type { Snapshot } from '../../core/book/order-book.js';
import type { DepthTier, RestSyncAdapter } from '../../exchanges/adapter.js';
import type { RestClient, RestResult } from '../transport/rest-client.js';
import { CHECK_SHARE, HORIZON_SHARE } from '../transport/weight-budget.js';

/** Fetches the snapshots of one venue. Never rejects. */
export class SnapshotClient {
  constructor(
    private readonly adapter: RestSyncAdapter,
    private readonly rest: RestClient,
  ) {}

  /** As the last listing has told it. */
  get exchangeTime(): number {
    return this.rest.budget.exchangeTime;
  }

  /** The budget must have room. */
  async fetch(symbol: string, tier: DepthTier, abort?: AbortController): Promise<RestResult<Snapshot>> {
    const { adapter, rest } = this;
    const result = await rest.get(adapter.snapshotRequest(symbol, tier), abort);
    if ('problem' in result) return result;
    const value = adapter.readSnapshot(result.value, this.exchangeTime, (levels) => levels >= tier.depth);
    if (value) return { ...result, value };
    return { problem: { reason: 'snapshot-failed', detail: 'the reply is not an order book' } };
  }

  /**
   * Returns `undefined` if the probe has to wait for weight. While the exchange turns all requests away, it fails at
   * once instead, as a book whose stream has stopped must not stay live until a ban ends.
   */
  probe(symbol: string, isUrgent: boolean): Promise<RestResult<Snapshot>> | undefined {
    const { budget, whyNoRoom } = this.rest;
    const { probeTier } = this.adapter;
    if (budget.isHeld) return Promise.resolve({ problem: whyNoRoom });
    const hasRoom = budget.hasRoom(probeTier.weight, isUrgent ? CHECK_SHARE : HORIZON_SHARE);
    return hasRoom && budget.mayJoin(probeTier.weight, CHECK_SHARE)
      ? this.fetch(symbol, probeTier)
      : undefined;
  }
}
