// Reads one JSON message straight from its bytes, in any order of keys and with no allocation. Unlike the steps of
// scanner.ts it keeps the place itself, and throws where the message is not what it is asked to read.
import { packNumber } from './decimal.js';
import { type LevelList, QTY, STRIDE } from './level-list.js';
import {
  byteAt,
  digitsAt,
  load,
  MAX_SCAN_BYTES,
  MISS,
  nameBetween,
  unpaddedDecimal,
  wordAt,
} from './scanner.js';

/** A long message is read so much at a time, with as much again in view for the value that crosses the line. */
const STEP_BYTES = 2 ** 16;
const MAX_NESTING = 32;
const MAX_ID_DIGITS = 15;
const MINUTE = /^2\d{3}-\d\d-\d\dT\d\d:\d\d$/;
const [QUOTE, BACKSLASH, COMMA, COLON, POINT, ZERO, SPACE, MINUS, Z] = Buffer.from('"\\,:.0 -Z');
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT, TAB, NEWLINE, RETURN] = Buffer.from('[]{}\t\n\r');
const [BEFORE_PRICE, BEFORE_QTY] = ['["\0\0', '","\0'].map((text) => Buffer.from(text).readInt32LE());
const ESCAPE = /^\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/;
const BARE_VALUE = /^(?:true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?)$/;

/** Made once, as a stack trace costs more than a message. */
export const UNEXPECTED = new SyntaxError('The message is not as expected');
/** What `Keys` reads in place of a key after an object's last member. */
export const END = '}';

/** Offsets are into the scanner's input, which starts at `base` of `message`. */
const place = { at: 0, end: 0, base: 0, stepEnd: 0 };
/** The minute of the last time that was read, and its text. */
const minute = { ms: 0, quads: new Int32Array(4) };
let message: Buffer = Buffer.alloc(0);

/** Texts of 4 to 32 bytes, which are compared four bytes at a time. The last four may overlap those before. */
class Patterns {
  private readonly quads: Int32Array;
  private readonly sizes: Int32Array;

  constructor(texts: string[]) {
    this.sizes = Int32Array.from(texts, (text) => text.length);
    this.quads = new Int32Array(8 * texts.length);
    texts.forEach((text, index) => {
      for (let i = 0; i < text.length; i += 4)
        this.quads[8 * index + i / 4] = Buffer.from(text).readInt32LE(Math.min(i, text.length - 4));
    });
  }

  /** Passes over the text with this index, if it starts at `at`. */
  take(at: number, index: number): boolean {
    const { quads } = this;
    const last = at + this.sizes[index] - 4;
    let quad = 8 * index;
    for (; at < last; at += 4) if (wordAt(at) !== quads[quad++]) return false;
    if (wordAt(last) !== quads[quad]) return false;
    place.at = last + 4;
    return true;
  }
}

/** The strings, of 2 to 30 bytes, that a value is expected to be. */
export class Words<const Word extends string> {
  private readonly words: Word[];
  private readonly patterns: Patterns;

  constructor(...words: Word[]) {
    this.words = words;
    this.patterns = new Patterns(words.map((word) => `"${word}"`));
  }

  /** Reads a string, and returns the empty one unless it is among the words. */
  read(): Word | '' {
    const { words, patterns } = this;
    const at = skipSpace();
    for (let i = 0; i < words.length; i++) if (patterns.take(at, i)) return words[i];
    skipString();
    return '';
  }
}

/**
 * The keys, of 1 to 28 bytes, that an object is expected to have. In this order and with no spaces, each is read in one
 * step with its punctuation. Any other key is read as the empty one.
 */
export class Keys<const Key extends string> {
  private readonly keys: Key[];
  private readonly patterns: Patterns;
  private index = 0;

  constructor(...keys: Key[]) {
    this.keys = keys;
    this.patterns = new Patterns(keys.map((key, i) => `${i === 0 ? '{' : ','}"${key}":`));
  }

  /** Enters an object, and reads as far as its first value. */
  first(): Key | '' | typeof END {
    this.index = 0;
    if (this.patterns.take(place.at, 0)) return this.keys[0];
    return object() ? this.search() : END;
  }

  /** Call after a member's value. */
  next(): Key | '' | typeof END {
    const { keys } = this;
    const { at } = place;
    if (byteAt(at) === CLOSE_OBJECT) {
      place.at = at + 1;
      return END;
    }
    if (++this.index < keys.length && this.patterns.take(at, this.index)) return keys[this.index];
    return nextMember() ? this.search() : END;
  }

  private search(): Key | '' {
    const start = skipSpace() + 1;
    skipString();
    const size = place.at - 1 - start;
    expect(COLON);
    const { keys } = this;
    for (let i = 0; i < keys.length; i++)
      if (keys[i].length === size && isAt(start, keys[i])) return keys[(this.index = i)];
    return '';
  }
}

export function begin(bytes: Buffer, start: number = 0, end: number = bytes.length): void {
  message = bytes;
  if (!load(bytes, start)) return view(start, end, MAX_SCAN_BYTES);
  place.base = 0;
  place.at = start;
  place.end = end;
  place.stepEnd = start + STEP_BYTES;
}

export function finish(): void {
  while (place.at < place.end && isSpace(byteAt(place.at))) place.at++;
  if (place.at !== place.end) throw UNEXPECTED;
}

/** Whether it is time to let other work run. */
export function isStepOver(): boolean {
  return place.at > place.stepEnd;
}

/** Call between two items of a list. Other messages may then be read, until the result is called. */
export function pause(): () => void {
  const [bytes, { base, at, end }] = [message, place];
  return () => {
    message = bytes;
    view(base + at, base + end, 2 * STEP_BYTES);
  };
}

function view(start: number, end: number, size: number): void {
  load(message.subarray(start, Math.min(end, start + size)));
  Object.assign(place, { base: start, at: 0, end: end - start, stepEnd: STEP_BYTES });
}

/** Enters an object, and returns whether it has a member. */
function object(): boolean {
  return enter(OPEN_OBJECT, CLOSE_OBJECT);
}

export function list(): boolean {
  return enter(OPEN_LIST, CLOSE_LIST);
}

/** Call after a member's value. Returns whether another follows. */
function nextMember(): boolean {
  return goOn(CLOSE_OBJECT);
}

export function nextItem(): boolean {
  return goOn(CLOSE_LIST);
}

function enter(open: number, close: number): boolean {
  expect(open);
  if (byteAt(skipSpace()) !== close) return true;
  place.at++;
  return false;
}

function goOn(close: number): boolean {
  const at = skipSpace();
  const byte = byteAt(at);
  if (byte !== COMMA && byte !== close) throw UNEXPECTED;
  place.at = at + 1;
  return byte === COMMA;
}

/** A string without escapes that comes up again and again, such as a symbol. */
export function name(): string {
  const start = skipSpace() + 1;
  if (skipString()) throw UNEXPECTED;
  return nameBetween(start, place.at - 1);
}

/** A whole number, in quotes or not. */
export function integer(): number {
  let at = skipSpace();
  const isQuoted = byteAt(at) === QUOTE;
  if (isQuoted) at++;
  const sign = byteAt(at) === MINUS ? -1 : 1;
  if (sign < 0) at++;
  const start = at;
  let value = 0;
  for (let four = digitsAt(at); four >= 0; four = digitsAt((at += 4))) value = value * 10_000 + four;
  for (let digit = byteAt(at) ^ ZERO; digit <= 9; digit = byteAt(++at) ^ ZERO) value = value * 10 + digit;
  if (at === start || (byteAt(start) === ZERO && at - start > 1)) throw UNEXPECTED;
  if (at - start > MAX_ID_DIGITS && !Number.isSafeInteger(value)) throw UNEXPECTED;
  if (isQuoted && byteAt(at++) !== QUOTE) throw UNEXPECTED;
  place.at = at;
  return sign * value;
}

/** Packs a decimal, in quotes or not, from its digits. */
export function number(into: Float64Array, to: number): void {
  const first = skipSpace();
  const isQuoted = byteAt(first) === QUOTE;
  const start = isQuoted ? first + 1 : first;
  let end = unpaddedDecimal(start, into, to);
  if (end === MISS || isBare(byteAt(end))) end = rareNumber(start, into, to);
  const isMalformed = isQuoted ? byteAt(end++) !== QUOTE : byteAt(start) === ZERO && isDigit(start + 1);
  if (isMalformed) throw UNEXPECTED;
  place.at = end;
}

function rareNumber(start: number, into: Float64Array, to: number): number {
  let end = start;
  while (isBare(byteAt(end))) end++;
  if (!packNumber(textBetween(start, end), into, to)) throw UNEXPECTED;
  return end;
}

/** Fills `levels` from `[[price, qty, …], …]`. */
export function pairs(levels: LevelList): void {
  levels.count = 0;
  for (let more = list(); more; more = nextItem()) {
    levels.reserve(levels.count + 1);
    const { data } = levels;
    const to = levels.count++ * STRIDE;
    if (!usualPair(data, to)) {
      expect(OPEN_LIST);
      number(data, to);
      expect(COMMA);
      number(data, to + QTY);
    }
    while (nextItem()) skip();
  }
}

/** Reads `["price","qty"`, or nothing. */
function usualPair(into: Float64Array, to: number): boolean {
  let { at } = place;
  if ((wordAt(at) & 0xffff) !== BEFORE_PRICE) return false;
  at = unpaddedDecimal(at + 2, into, to);
  if ((wordAt(at) & 0xffffff) !== BEFORE_QTY) return false;
  at = unpaddedDecimal(at + 3, into, to + QTY);
  if (byteAt(at) !== QUOTE) return false;
  place.at = at + 1;
  return true;
}

/** A time such as `"2026-08-02T03:35:51.661460Z"`, in whole epoch ms. */
export function time(): number {
  const at = skipSpace() + 1;
  // The next message nearly always has the same date, hour and minute.
  for (let i = 0; i < minute.quads.length; i++) if (wordAt(at + 4 * i) !== minute.quads[i]) readMinute(at);
  let end = at + 19;
  let ms = digitAt(at + 17) * 10_000 + digitAt(at + 18) * 1000;
  if (byteAt(end) === POINT) {
    for (let worth = 100, digit = byteAt(++end) ^ ZERO; digit <= 9; digit = byteAt(++end) ^ ZERO) {
      ms += digit * worth;
      worth = (worth / 10) | 0;
    }
  }
  if (byteAt(at - 1) !== QUOTE || byteAt(at + 16) !== COLON || byteAt(end) !== Z || byteAt(end + 1) !== QUOTE)
    throw UNEXPECTED;
  place.at = end + 2;
  return minute.ms + ms;
}

function readMinute(at: number): void {
  const text = textBetween(at, at + 16);
  const ms = MINUTE.test(text) ? Date.parse(`${text}Z`) : NaN;
  if (!(ms >= 0)) throw UNEXPECTED;
  minute.ms = ms;
  for (let i = 0; i < minute.quads.length; i++) minute.quads[i] = wordAt(at + 4 * i);
}

/** Passes over any value. */
export function skip(nesting: number = 0): void {
  const start = skipSpace();
  const byte = byteAt(start);
  if (byte === QUOTE) return void skipString();
  if (nesting > MAX_NESTING) throw UNEXPECTED;
  if (byte === OPEN_LIST) {
    for (let more = list(); more; more = nextItem()) skip(nesting + 1);
  } else if (byte === OPEN_OBJECT) {
    for (let more = object(); more; more = nextMember()) {
      skipString();
      expect(COLON);
      skip(nesting + 1);
    }
  } else {
    let end = start;
    while (digitsAt(end) >= 0) end += 4;
    while (isDigit(end)) end++;
    const isWhole = end > start && !isBare(byteAt(end)) && (byte !== ZERO || end === start + 1);
    while (isBare(byteAt(end))) end++;
    if (!isWhole && !BARE_VALUE.test(textBetween(start, end))) throw UNEXPECTED;
    place.at = end;
  }
}

/** Returns whether it had an escape. */
function skipString(): boolean {
  let at = skipSpace();
  let hasEscape = false;
  if (byteAt(at++) !== QUOTE) throw UNEXPECTED;
  for (let byte = byteAt(at); byte !== QUOTE; byte = byteAt(++at)) {
    if (byte < SPACE) throw UNEXPECTED;
    if (byte !== BACKSLASH) continue;
    if (!ESCAPE.test(textBetween(at, at + 6))) throw UNEXPECTED;
    hasEscape = true;
    at++;
  }
  place.at = at + 1;
  return hasEscape;
}

function expect(byte: number): void {
  const at = skipSpace();
  if (byteAt(at) !== byte) throw UNEXPECTED;
  place.at = at + 1;
}

function skipSpace(): number {
  const { at } = place;
  return byteAt(at) > SPACE ? at : afterSpaces();
}

function afterSpaces(): number {
  while (isSpace(byteAt(place.at))) place.at++;
  return place.at;
}

function isAt(at: number, text: string): boolean {
  for (let i = 0; i < text.length; i++) if (byteAt(at + i) !== text.charCodeAt(i)) return false;
  return true;
}

function textBetween(start: number, end: number): string {
  return message.toString('latin1', place.base + start, place.base + end);
}

function isSpace(byte: number): boolean {
  return byte === SPACE || byte === NEWLINE || byte === RETURN || byte === TAB;
}

/** Whether it can be part of a value without quotes. */
function isBare(byte: number): boolean {
  return byte > QUOTE && byte !== COMMA && byte !== CLOSE_LIST && byte !== CLOSE_OBJECT;
}

function isDigit(at: number): boolean {
  return (byteAt(at) ^ ZERO) <= 9;
}

function digitAt(at: number): number {
  const digit = byteAt(at) ^ ZERO;
  if (digit > 9) throw UNEXPECTED;
  return digit;
}
