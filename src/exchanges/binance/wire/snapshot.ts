import { LevelList } from '../../../core/book/level-list.js';
import type { Snapshot } from '../../../core/book/order-book.js';
import { isRecord } from '../../../util/json.js';
import { isBestFirst, isId, readLevels } from '../../../core/book/read-levels.js';

/**
 * Reads the parsed reply to `/depth`, or returns `undefined` if it is not one. `time` stands in where the
 * reply has none. `isCutOff` says whether a side of so many levels may go on.
 */
export function readSnapshot(
  reply: unknown,
  time: number,
  isCutOff: (levels: number) => boolean,
): Snapshot | undefined {
  if (!isRecord(reply) || !isId(reply.lastUpdateId)) return undefined;
  const bids = new LevelList();
  const asks = new LevelList();
  if (!readLevels(reply.bids, bids) || !isBestFirst(bids, 1)) return undefined;
  if (!readLevels(reply.asks, asks) || !isBestFirst(asks, -1)) return undefined;
  return {
    updateId: reply.lastUpdateId,
    time: isId(reply.E) ? reply.E : time,
    transactionTime: isId(reply.T) ? reply.T : undefined,
    bids,
    asks,
    bidsCutOff: isCutOff(bids.count),
    asksCutOff: isCutOff(asks.count),
  };
}
