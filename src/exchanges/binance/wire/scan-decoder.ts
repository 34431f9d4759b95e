import {
  byteAt,
  bytesOf,
  id,
  levels,
  literal,
  load,
  nameBetween,
  textUntil,
} from '../../../core/book/scanner.js';
import { type BookFrame, emptyDiffFrame, type Frame, NO_PREVIOUS_ID } from './frame.js';
import { decodeJson } from './json-decoder.js';
import { scanQuote, scanTrade } from './scan-small.js';

// Reads a diff in Binance's usual layout straight from its bytes, with no allocation:
//
//   {"stream":"…@depth…","data":{"e":"depthUpdate","E":1,"s":"…","U":1,"u":2,"b":[["1.0","2.0"]],"a":[]}}
//
// Futures add "T" after "E", "pu" after "u", and perhaps "ps" after "s" and "st" at the end.
//
// It accepts only what it is sure of and leaves all else to the JSON decoder, so the two always agree.

const [QUOTE, AT] = bytesOf('"@');
const [STREAM, DEPTH, EVENT_TIME, SYMBOL, FIRST_ID, LAST_ID, BIDS, ASKS, END] = [
  '{"stream":"',
  '@depth',
  '","data":{"e":"depthUpdate","E":',
  ',"s":"',
  '","U":',
  ',"u":',
  ',"b":[',
  ',"a":[',
  '}}',
].map(bytesOf);
const [BOOK_TICKER, TRADE] = ['@bookTicker', '@trade'].map(bytesOf);
const [TRADE_TIME, PAIR, PREVIOUS_ID, SYMBOL_TYPE] = [',"T":', '","ps":"', ',"pu":', ',"st":'].map(bytesOf);

/** "E", "U", "u", "pu", "T", and a place for numbers that are only checked. */
const ids = new Float64Array(6);
const diff = emptyDiffFrame();

export function decodeScan(bytes: Buffer, start?: number, end?: number): Frame {
  return scan(bytes, start, end) ?? decodeJson(bytes, start, end);
}

/** The frame, if the scanner can take it by itself. */
export function scan(bytes: Buffer, start: number = 0, end: number = bytes.length): BookFrame | undefined {
  if (!load(bytes, start)) return undefined;
  const nameStart = literal(start, STREAM);
  if (byteAt(nameStart) === AT) return undefined;
  const at = textUntil(nameStart, AT);
  if (byteAt(at + 1) === BOOK_TICKER[1]) return scanQuote(literal(at, BOOK_TICKER), end);
  return byteAt(at + 1) === TRADE[1] ? scanTrade(literal(at, TRADE), end) : scanDiff(literal(at, DEPTH), end);
}

function scanDiff(start: number, end: number): BookFrame | undefined {
  let at = start;
  if (byteAt(at) === AT) at = textUntil(at, QUOTE);
  at = id(literal(at, EVENT_TIME), ids, 0);
  ids[4] = ids[0];
  // One byte tells an optional member from the one that would follow it, so spot pays next to nothing for them.
  if (byteAt(at + 2) === TRADE_TIME[2]) at = id(literal(at, TRADE_TIME), ids, 4);
  const symbolStart = literal(at, SYMBOL);
  const symbolEnd = textUntil(symbolStart, QUOTE);
  at = byteAt(symbolEnd + 3) === PAIR[3] ? textUntil(literal(symbolEnd, PAIR), QUOTE) : symbolEnd;
  at = id(literal(at, FIRST_ID), ids, 1);
  at = id(literal(at, LAST_ID), ids, 2);
  ids[3] = NO_PREVIOUS_ID;
  if (byteAt(at + 2) === PREVIOUS_ID[2]) at = id(literal(at, PREVIOUS_ID), ids, 3);
  at = levels(literal(at, BIDS), end, diff.bids);
  at = levels(literal(at, ASKS), end, diff.asks);
  if (byteAt(at) === SYMBOL_TYPE[0]) at = id(literal(at, SYMBOL_TYPE), ids, 5);
  if (literal(at, END) !== end || ids[1] > ids[2]) return undefined;

  diff.symbol = nameBetween(symbolStart, symbolEnd);
  diff.time = ids[0];
  diff.transactionTime = ids[4];
  diff.firstId = ids[1];
  diff.lastId = ids[2];
  diff.previousId = ids[3];
  return diff;
}
