import { DECIMALS, FAST_WHOLE_DIGITS, packParts, UNITS_PER_DIGIT } from '../../../core/book/decimal.js';
import { type LevelList, QTY, STRIDE } from '../../../core/book/level-list.js';
import type { Diff } from '../../../core/book/order-book.js';
import { emptyDiffFrame, type Frame, NO_PREVIOUS_ID } from '../../frame.js';
import { decodeJson } from './json-decoder.js';
import { NameCache } from '../../../util/name-cache.js';

// Reads a diff in Binance's usual layout straight from its bytes, with no allocation:
//
//   {"stream":"…@depth…","data":{"e":"depthUpdate","E":1,"s":"…","U":1,"u":2,"b":[["1.0","2.0"]],"a":[]}}
//
// Futures add "T" after "E", "pu" after "u", and perhaps "ps" after "s" and "st" at the end.
//
// It accepts only what it is sure of and leaves all else to the JSON decoder, so the two always agree.
// Each step takes the offset to read at, and returns the offset after what it read, or MISS.

const MAX_SCAN_BYTES = 2 ** 19;
/** Zeros after the frame. No step accepts one, so no step needs a length check. */
const PADDING = 32;
/** An offset of zeros that no frame reaches: a miss needs no test until the end, as every later step misses too. */
const MISS = MAX_SCAN_BYTES + PADDING;
const MAX_ID_DIGITS = 15;
/** With eight decimals, this many whole digits stay below 2^53 units. */
const SHORT_WHOLE_DIGITS = 7;
const SMALLEST_LEVEL_BYTES = '["1","1"],'.length;

const [QUOTE, BACKSLASH, POINT, ZERO, AT, OPEN, CLOSE, SPACE] = Buffer.from('"\\.0@[] ');
const bytesOf = (text: string): Uint8Array => new Uint8Array(Buffer.from(text));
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
const [TRADE_TIME, PAIR, PREVIOUS_ID, SYMBOL_TYPE] = [',"T":', '","ps":"', ',"pu":', ',"st":'].map(bytesOf);
const [NAMED_BIDS, NAMED_ASKS] = [',"bids":[', ',"asks":['].map(bytesOf);
const [BETWEEN_NUMBERS, BETWEEN_LEVELS, AFTER_LEVELS, FOUR_ZEROS] = ['","\0', '"],[', '"]]\0', '0000'].map(
  (text) => Buffer.from(text).readInt32LE(),
);
const THREE_BYTES = 0xffffff;

const input = Buffer.alloc(MISS + PADDING);
const words = new DataView(input.buffer, input.byteOffset, input.length);
/** "E", "U", "u", "pu", and a place for numbers that are only checked. */
const ids = new Float64Array(5);
const names = new NameCache();
const diff = emptyDiffFrame();

export function decodeScan(bytes: Buffer): Frame {
  return scanDiff(bytes) ? diff : decodeJson(bytes);
}

/** Whether the scanner took the frame by itself. */
export function scanDiff(bytes: Buffer): boolean {
  const { length } = bytes;
  if (!load(bytes)) return false;

  let at = diffStreamName(literal(0, STREAM));
  at = id(literal(at, EVENT_TIME), 0);
  // One byte tells an optional member from the one that would follow it, so spot pays next to nothing for them.
  if (input[at + 2] === TRADE_TIME[2]) at = id(literal(at, TRADE_TIME), 4);
  const symbolStart = literal(at, SYMBOL);
  const symbolEnd = textUntil(symbolStart, QUOTE);
  at = input[symbolEnd + 3] === PAIR[3] ? textUntil(literal(symbolEnd, PAIR), QUOTE) : symbolEnd;
  at = id(literal(at, FIRST_ID), 1);
  at = id(literal(at, LAST_ID), 2);
  ids[3] = NO_PREVIOUS_ID;
  if (input[at + 2] === PREVIOUS_ID[2]) at = id(literal(at, PREVIOUS_ID), 3);
  at = levels(literal(at, BIDS), length, diff.bids);
  at = levels(literal(at, ASKS), length, diff.asks);
  if (input[at] === SYMBOL_TYPE[0]) at = id(literal(at, SYMBOL_TYPE), 4);
  if (literal(at, END) !== length || ids[1] > ids[2]) return false;

  diff.symbol = names.read(input, symbolStart, symbolEnd);
  diff.time = ids[0];
  diff.firstId = ids[1];
  diff.lastId = ids[2];
  diff.previousId = ids[3];
  return true;
}

/**
 * Reads `,"bids":[…],"asks":[…]}` from `start` to the end of `bytes`, for other JSON that carries levels. The lists
 * are valid until the next scan.
 */
export function scanSides(bytes: Buffer, start: number): Pick<Diff, 'bids' | 'asks'> | undefined {
  if (!load(bytes)) return undefined;
  let at = levels(literal(start, NAMED_BIDS), bytes.length, diff.bids);
  at = levels(literal(at, NAMED_ASKS), bytes.length, diff.asks);
  return input[at] === END[0] && at + 1 === bytes.length ? diff : undefined;
}

function load(bytes: Buffer): boolean {
  if (bytes.length > MAX_SCAN_BYTES) return false;
  input.set(bytes);
  for (let i = 0; i < PADDING; i += 4) words.setInt32(bytes.length + i, 0);
  return true;
}

function literal(at: number, text: Uint8Array): number {
  for (let i = 0; i < text.length; i++) if (input[at + i] !== text[i]) return MISS;
  return at + text.length;
}

/** Skips the inside of a string with no escapes, and stops on the byte `stop`. */
function textUntil(at: number, stop: number): number {
  for (let byte = input[at]; byte !== stop; byte = input[++at]) {
    if (byte < SPACE || byte === BACKSLASH || byte === QUOTE) return MISS;
  }
  return at;
}

function diffStreamName(start: number): number {
  const symbolEnd = textUntil(start, AT);
  if (symbolEnd === start) return MISS;
  const at = literal(symbolEnd, DEPTH);
  return input[at] === AT ? textUntil(at, QUOTE) : at;
}

function id(start: number, index: number): number {
  let at = start;
  let value = 0;
  for (let digit = input[at] - ZERO; digit >= 0 && digit <= 9; digit = input[++at] - ZERO) {
    value = value * 10 + digit;
  }
  // JSON has no leading zeros.
  if (at === start || at - start > MAX_ID_DIGITS || (input[start] === ZERO && at - start > 1)) return MISS;
  ids[index] = value;
  return at;
}

function levels(start: number, length: number, list: LevelList): number {
  if (start === MISS) return MISS;
  list.reset(Math.ceil(length / SMALLEST_LEVEL_BYTES));
  if (input[start] === CLOSE) return start + 1;
  if (input[start] !== OPEN || input[start + 1] !== QUOTE) return MISS;
  const { data } = list;
  for (let at = start + 2, count = 0; ; at += 5) {
    at = decimal(at, data, count * STRIDE);
    if ((wordAt(at) & THREE_BYTES) !== BETWEEN_NUMBERS) return MISS;
    at = decimal(at + 3, data, count * STRIDE + QTY);
    list.count = ++count;
    const next = wordAt(at);
    if (next !== BETWEEN_LEVELS || input[at + 4] !== QUOTE) {
      return (next & THREE_BYTES) === AFTER_LEVELS ? at + 3 : MISS;
    }
  }
}

/** Takes spot's usual number by itself: a short whole part, then eight decimals, which are read four at a time. */
function decimal(start: number, into: Float64Array, to: number): number {
  let at = start;
  let whole = 0;
  for (let digit = input[at] ^ ZERO; digit <= 9; digit = input[++at] ^ ZERO) {
    whole = (Math.imul(whole, 10) + digit) | 0;
  }
  const upper = wordAt(at + 1) ^ FOUR_ZEROS;
  const lower = wordAt(at + 5) ^ FOUR_ZEROS;
  const isUsual = input[at] === POINT && at > start && at - start <= SHORT_WHOLE_DIGITS;
  if (!isUsual || (nonDigits(upper) | nonDigits(lower)) !== 0) return anyDecimal(start, into, to);
  into[to] = whole * 1e8 + (Math.imul(fourDigits(upper), 10_000) + fourDigits(lower));
  into[to + 1] = 0;
  return at + 9;
}

function wordAt(at: number): number {
  return words.getInt32(at, true);
}

/** Zero if each of the four bytes is 0 to 9. Any larger one has its top bit set, or gets it by adding 0x76. */
function nonDigits(bytes: number): number {
  return (bytes | (bytes + 0x76767676)) & 0x80808080;
}

/** The number whose digits are the four bytes, first byte first: neighbours are joined, and then the pairs. */
function fourDigits(bytes: number): number {
  const pairs = (Math.imul(bytes, (10 << 8) + 1) >>> 8) & 0x00ff00ff;
  return Math.imul(pairs, (100 << 16) + 1) >>> 16;
}

function anyDecimal(start: number, into: Float64Array, to: number): number {
  let at = start;
  let whole = 0;
  for (let digit = input[at] - ZERO; digit >= 0 && digit <= 9; digit = input[++at] - ZERO) {
    whole = whole * 10 + digit;
  }
  if (at === start || at - start > FAST_WHOLE_DIGITS) return MISS;

  let fraction = 0;
  if (input[at] === POINT) {
    const first = ++at;
    for (let digit = input[at] - ZERO; digit >= 0 && digit <= 9; digit = input[++at] - ZERO) {
      fraction = (fraction * 10 + digit) | 0;
    }
    if (at === first || at - first > DECIMALS) return MISS;
    fraction *= UNITS_PER_DIGIT[at - first];
  }
  packParts(whole, fraction, into, to);
  return at;
}
