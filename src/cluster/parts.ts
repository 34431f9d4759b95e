// Diffs and snapshots travel in as many parts as the broker's largest payload makes necessary.
import type { LevelList } from '../core/book/level-list.js';
import { MAX_LEVELS } from '../core/book/side.js';
import { levelsJson } from '../core/market/views.js';
import type { LevelsMessage } from './messages.js';

/** Two decimals of 30 digits, with their punctuation. */
const MAX_LEVEL_BYTES = 70;
/** All but the levels, with the longest name. */
const MAX_HEAD_BYTES = 640;

/** JSON messages of at most `maxBytes`, each with the members of `head` and a share of the levels. */
export function writeParts(head: object, bids: LevelList, asks: LevelList, maxBytes: number): string[] {
  const size = Math.max(1, Math.floor((maxBytes - MAX_HEAD_BYTES) / MAX_LEVEL_BYTES));
  const parts = Math.max(1, Math.ceil((bids.count + asks.count) / size));
  const start = JSON.stringify(head).slice(0, -1);
  return Array.from({ length: parts }, (_, part) => {
    const share = (levels: LevelList, from: number): string => levelsJson(levels, from, from + size);
    const sides = `"bids":${share(bids, part * size)},"asks":${share(asks, part * size - bids.count)}`;
    return `${start},"part":${part},"parts":${parts},${sides}}`;
  });
}

/** Joins the parts that one ingest sends of one book. A message that lacks a part is lost whole. */
export class PartJoiner {
  private begun: LevelsMessage | undefined;

  /** Returns the whole message with its last part. */
  add(message: LevelsMessage): LevelsMessage | undefined {
    const { begun } = this;
    this.begun = undefined;
    if (message.part > 0) {
      if (!begun || !follows(begun, message)) return undefined;
      message.bids = begun.bids.concat(message.bids);
      message.asks = begun.asks.concat(message.asks);
    }
    if (message.part + 1 >= message.parts) return message;
    if (message.bids.length + message.asks.length <= 2 * MAX_LEVELS) this.begun = message;
    return undefined;
  }
}

function follows(a: LevelsMessage, b: LevelsMessage): boolean {
  return (
    a.type === b.type && a.generation === b.generation && a.updateId === b.updateId && a.part + 1 === b.part
  );
}
