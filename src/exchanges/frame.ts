import { LevelList } from '../core/book/level-list.js';
import type { Diff } from '../core/book/order-book.js';

export interface DiffFrame extends Diff {
  kind: 'diff';
  symbol: string;
  previousId: number;
}

/** The `previousId` of a diff that names none: any on spot, and now and then one on futures. */
export const NO_PREVIOUS_ID = -1;

/** What one message from a stream means. */
export type Frame =
  | DiffFrame
  /** Not understood. If it can be told whose diff it was, that book has missed something. */
  | { kind: 'unreadable'; symbol: string | undefined }
  | { kind: 'reply'; id: number | undefined; error: string | undefined }
  | { kind: 'shutdown' }
  | { kind: 'other' };

/** Never throws. A diff that it returns is valid until its next call. */
export type Decoder = (bytes: Buffer) => Frame;

export function emptyDiffFrame(): DiffFrame {
  return {
    kind: 'diff',
    symbol: '',
    firstId: 0,
    lastId: 0,
    previousId: NO_PREVIOUS_ID,
    time: 0,
    bids: new LevelList(),
    asks: new LevelList(),
  };
}
