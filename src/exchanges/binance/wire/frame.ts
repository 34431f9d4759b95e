// What Binance's decoders make of one message.
import { LevelList } from '../../../core/book/level-list.js';
import { emptyTop } from '../../../core/market/quotes.js';
import { emptyTrade, type Trade } from '../../../core/market/trades.js';
import type { BookEvent, QuoteEvent } from '../../events.js';

export interface DiffFrame extends BookEvent {
  kind: 'diff';
}

export interface QuoteFrame extends QuoteEvent {
  kind: 'quote';
}

export interface TradeFrame extends Trade {
  kind: 'trade';
  symbol: string;
}

export type BookFrame = DiffFrame | QuoteFrame | TradeFrame;

/** The `previousId` of a diff that names none: any on spot, and now and then one on futures. */
export const NO_PREVIOUS_ID = -1;

/** What one message from a stream means. */
export type Frame =
  | BookFrame
  /** Not understood. If it can be told whose diff it was, that book has missed something. */
  | { kind: 'unreadable'; symbol: string | undefined; stream?: 'bbo' | 'trades' }
  | { kind: 'reply'; id: number | undefined; error: string | undefined }
  | { kind: 'shutdown' }
  | { kind: 'other' };

/** Reads `bytes` from `start` to `end`, or all of them. Never throws. A frame that it returns is valid until its next call. */
export type Decoder = (bytes: Buffer, start?: number, end?: number) => Frame;

export function isBookFrame(frame: Frame): frame is BookFrame {
  return frame.kind === 'quote' || frame.kind === 'trade' || frame.kind === 'diff';
}

export function emptyQuoteFrame(): QuoteFrame {
  return { kind: 'quote', symbol: '', ...emptyTop() };
}

export function emptyTradeFrame(): TradeFrame {
  return { kind: 'trade', symbol: '', ...emptyTrade() };
}

export function emptyDiffFrame(): DiffFrame {
  return {
    kind: 'diff',
    symbol: '',
    isSnapshot: false,
    window: undefined,
    sequence: 0,
    firstId: 0,
    lastId: 0,
    previousId: NO_PREVIOUS_ID,
    time: 0,
    transactionTime: 0,
    bids: new LevelList(),
    asks: new LevelList(),
  };
}
