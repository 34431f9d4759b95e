// Steps that read JSON of a known layout straight from its bytes, with no allocation. Each takes the offset to read
// at, and returns the offset after what it read. A step that misses makes every later one miss too.
import { NameCache } from '../../util/name-cache.js';
import {
  addFine,
  COARSE_DECIMALS,
  FAST_WHOLE_DIGITS,
  FINE_WHOLE_DIGITS,
  packParts,
  UNITS_PER_DIGIT,
} from './decimal.js';
import { LevelList, QTY, STRIDE } from './level-list.js';

export const MAX_SCAN_BYTES = 2 ** 19;
/** Zeros after the frame. No step accepts one, so no step needs a length check. */
const PADDING = 32;
/** An offset of zeros that no frame reaches: a miss needs no test until the end, as every later step misses too. */
export const MISS = MAX_SCAN_BYTES + PADDING;
const MAX_ID_DIGITS = 15;
/** With eight decimals, this many whole digits stay below 2^53 units. */
const SHORT_WHOLE_DIGITS = 7;
/** A value with fine places has fewer units than this. */
const FINE_UNITS_LIMIT = Number(10n ** BigInt(FINE_WHOLE_DIGITS + COARSE_DECIMALS));
const SMALLEST_LEVEL_BYTES = '["1","1"],'.length;

const [QUOTE, BACKSLASH, POINT, ZERO, OPEN, CLOSE, CLOSE_OBJECT, SPACE] = Buffer.from('"\\.0[]} ');
export const bytesOf = (text: string): Uint8Array => new Uint8Array(Buffer.from(text));
const [NAMED_BIDS, NAMED_ASKS] = [',"bids":[', ',"asks":['].map(bytesOf);
const [BETWEEN_NUMBERS, BETWEEN_LEVELS, AFTER_LEVELS, FOUR_ZEROS] = ['","\0', '"],[', '"]]\0', '0000'].map(
  (text) => Buffer.from(text).readInt32LE(),
);
const THREE_BYTES = 0xffffff;

const input = Buffer.alloc(MISS + PADDING);
const words = new DataView(input.buffer, input.byteOffset, input.length);
let loaded: Buffer | undefined;
const names = new NameCache();
const sides = { bids: new LevelList(), asks: new LevelList() };

/**
 * Reads `,"bids":[…],"asks":[…]}` from `start` to the end of `bytes`, for other JSON that carries levels. The lists
 * are valid until the next scan.
 */
export function scanSides(bytes: Buffer, start: number): typeof sides | undefined {
  if (!load(bytes)) return undefined;
  let at = levels(literal(start, NAMED_BIDS), bytes.length, sides.bids);
  at = levels(literal(at, NAMED_ASKS), bytes.length, sides.asks);
  return input[at] === CLOSE_OBJECT && at + 1 === bytes.length ? sides : undefined;
}

/** Makes `bytes` the input of the steps, unless it is too large to scan. A frame further on in them finds them there. */
export function load(bytes: Buffer, start: number = 0): boolean {
  if (start > 0 && bytes === loaded) return true;
  if (bytes.length > MAX_SCAN_BYTES) return false;
  loaded = bytes;
  input.set(bytes);
  for (let i = 0; i < PADDING; i += 4) words.setInt32(bytes.length + i, 0);
  return true;
}

export function byteAt(at: number): number {
  return input[at];
}

export function nameBetween(start: number, end: number): string {
  return names.read(input, start, end);
}

export function literal(at: number, text: Uint8Array): number {
  for (let i = 0; i < text.length; i++) if (input[at + i] !== text[i]) return MISS;
  return at + text.length;
}

/** Skips the inside of a string with no escapes, and stops on the byte `stop`. */
export function textUntil(at: number, stop: number): number {
  for (let byte = input[at]; byte !== stop; byte = input[++at]) {
    if (byte < SPACE || byte === BACKSLASH || byte === QUOTE) return MISS;
  }
  return at;
}

/** Reads a whole number into `into[index]`. */
export function id(start: number, into: Float64Array, index: number): number {
  let at = start;
  let value = 0;
  for (let digit = input[at] - ZERO; digit >= 0 && digit <= 9; digit = input[++at] - ZERO) {
    value = value * 10 + digit;
  }
  // JSON has no leading zeros.
  if (at === start || at - start > MAX_ID_DIGITS || (input[start] === ZERO && at - start > 1)) return MISS;
  into[index] = value;
  return at;
}

export function levels(start: number, end: number, list: LevelList): number {
  if (start === MISS) return MISS;
  list.reset(Math.ceil(Math.max(end - start, 0) / SMALLEST_LEVEL_BYTES));
  if (input[start] === CLOSE) return start + 1;
  if (input[start] !== OPEN || input[start + 1] !== QUOTE) return MISS;
  const { data } = list;
  for (let at = start + 2, count = 0; ; at += 5) {
    at = decimal(at, data, count * STRIDE);
    if ((wordAt(at) & THREE_BYTES) !== BETWEEN_NUMBERS) {
      at = finePlaces(at, data, count * STRIDE);
      if ((wordAt(at) & THREE_BYTES) !== BETWEEN_NUMBERS) return MISS;
    }
    at = decimal(at + 3, data, count * STRIDE + QTY);
    list.count = ++count;
    if (wordAt(at) === BETWEEN_LEVELS && input[at + 4] === QUOTE) continue;
    if (input[at] !== QUOTE) at = finePlaces(at, data, (count - 1) * STRIDE + QTY);
    if ((wordAt(at) & THREE_BYTES) === AFTER_LEVELS) return at + 3;
    if (wordAt(at) !== BETWEEN_LEVELS || input[at + 4] !== QUOTE) return MISS;
  }
}

/** Reads a decimal in quotes into `into`, packed at `to`. */
export function quotedDecimal(start: number, into: Float64Array, to: number): number {
  if (input[start] !== QUOTE) return MISS;
  let end = decimal(start + 1, into, to);
  if (input[end] === QUOTE) return end + 1;
  end = finePlaces(end, into, to);
  return input[end] === QUOTE ? end + 1 : MISS;
}

/**
 * Reads a decimal as far as its eighth place. It takes the most usual number by itself: a short whole part, then eight
 * decimals, which are read four at a time.
 */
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

/** `decimal` for an exchange that leaves trailing zeros out. No branch depends on the number of places. */
export function unpaddedDecimal(start: number, into: Float64Array, to: number): number {
  let at = start;
  let whole = 0;
  for (let digit = input[at] ^ ZERO; digit <= 9; digit = input[++at] ^ ZERO) {
    whole = (Math.imul(whole, 10) + digit) | 0;
  }
  if (at === start || at - start > SHORT_WHOLE_DIGITS) return anyDecimal(start, into, to);
  const upper = wordAt(at + 1) ^ FOUR_ZEROS;
  const lower = wordAt(at + 5) ^ FOUR_ZEROS;
  const upperMask = leadingDigits(upper) & -Number(input[at] === POINT);
  const lowerMask = leadingDigits(lower) & (upperMask >> 31);
  const places = (64 - Math.clz32(upperMask) - Math.clz32(lowerMask)) >> 3;
  into[to] = whole * 1e8 + (Math.imul(fourDigits(upper & upperMask), 10_000) + fourDigits(lower & lowerMask));
  into[to + 1] = 0;
  return at + places + (upperMask & 1);
}

/** The number that the next four bytes spell, or -1. */
export function digitsAt(at: number): number {
  const bytes = wordAt(at) ^ FOUR_ZEROS;
  return nonDigits(bytes) === 0 ? fourDigits(bytes) : -1;
}

export function wordAt(at: number): number {
  return words.getInt32(at, true);
}

/** Zero if each of the four bytes is 0 to 9. Any larger one has its top bit set, or gets it by adding 0x76. */
function nonDigits(bytes: number): number {
  return (bytes | (bytes + 0x76767676)) & 0x80808080;
}

/** A mask of the bytes before the first that is not 0 to 9. */
function leadingDigits(bytes: number): number {
  const marks = nonDigits(bytes);
  return (((marks & -marks) >>> 7) - 1) | 0;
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
    if (at === first) return MISS;
    if (at - first > COARSE_DECIMALS) {
      at = first + COARSE_DECIMALS;
      fraction = fourDigits(wordAt(first) ^ FOUR_ZEROS) * 10_000 + fourDigits(wordAt(first + 4) ^ FOUR_ZEROS);
    }
    fraction *= UNITS_PER_DIGIT[at - first];
  }
  packParts(whole, fraction, into, to);
  return at;
}

/** Adds the places after the eighth. It is tried only where a number does not end, so others pay nothing for it. */
function finePlaces(start: number, into: Float64Array, to: number): number {
  let at = start;
  let fine = 0;
  for (let digit = input[at] ^ ZERO; digit <= 9; digit = input[++at] ^ ZERO) fine = fine * 10 + digit;
  if (at === start || at - start > COARSE_DECIMALS || into[to] >= FINE_UNITS_LIMIT) return MISS;
  addFine(fine * UNITS_PER_DIGIT[at - start], into, to);
  return at;
}
