// Reads the rest of a quote's or a trade's frame, from the end of the stream's name:
//
//   ","data":{"u":1,"s":"…","b":"1.0","B":"2.0","a":"3.0","A":"4.0"}}
//   ","data":{"e":"trade","E":1,"s":"…","t":1,"p":"1.0","q":"2.0","T":1,"m":true,"M":true}}
//
// Futures have the same members in other orders, and a few more. So each member is told by its one-letter name, and
// the frame is left to the JSON decoder at a name that is unknown or comes twice.
import { type LevelList, QTY } from '../../../core/book/level-list.js';
import {
  byteAt,
  bytesOf,
  id,
  literal,
  nameBetween,
  quotedDecimal,
  textUntil,
} from '../../../core/book/scanner.js';
import { emptyQuoteFrame, emptyTradeFrame, type QuoteFrame, type TradeFrame } from './frame.js';
import { isBlank } from './small-events.js';

const [QUOTE, COLON, COMMA] = bytesOf('":,');
const [DATA, TRUE, FALSE, MARKET, END] = ['","data":{', 'true', 'false', '"MARKET"', '}}'].map(bytesOf);
const [PAIR, SYMBOL_TYPE] = ['"ps":"', '"st":'].map(bytesOf);
const [u, b, B, a, A, E, T, t, p, q, m, M, X, e, s] = bytesOf('ubBaAETtpqmMXes');

/** A bit for each name that is known. */
const BITS = new Int32Array(256);
[u, b, B, a, A, E, T, t, p, q, m, M, X, e, s].forEach((name, index) => (BITS[name] = 1 << index));
const bitsOf = (...names: number[]): number => names.reduce((bits, name) => bits | BITS[name], 0);
const QUOTE_MEMBERS = bitsOf(u, s, b, B, a, A);
const TRADE_MEMBERS = bitsOf(t, s, p, q, T, m);

/** "u" or "t", "E", "T", and a place for numbers that are only checked. */
const numbers = new Float64Array(4);
const quote = emptyQuoteFrame();
const trade = emptyTradeFrame();
const [bid, ask, level] = [quote.bestBid.data, quote.bestAsk.data, trade.level.data];
let symbol = '';
let isBuyerMaker = false;

export function scanQuote(start: number, end: number): QuoteFrame | undefined {
  const found = members(start, end);
  if ((found & (QUOTE_MEMBERS | BITS[t])) !== QUOTE_MEMBERS) return undefined;
  quote.symbol = symbol;
  quote.updateId = numbers[0];
  quote.time = found & BITS[E] ? numbers[1] : 0;
  countLevel(quote.bestBid);
  countLevel(quote.bestAsk);
  return quote;
}

export function scanTrade(start: number, end: number): TradeFrame | undefined {
  if ((members(start, end) & (TRADE_MEMBERS | BITS[u])) !== TRADE_MEMBERS) return undefined;
  trade.symbol = symbol;
  trade.id = numbers[0];
  trade.time = numbers[2];
  trade.isBuy = !isBuyerMaker;
  countLevel(trade.level);
  trade.isVoid = isBlank(trade);
  return trade;
}

function countLevel(list: LevelList): void {
  list.count = list.data[QTY] === 0 ? 0 : 1;
}

/** Returns the bits of the members that it read, or 0. */
function members(start: number, end: number): number {
  let found = 0;
  for (let at = literal(start, DATA); byteAt(at) === QUOTE; at++) {
    if (byteAt(at + 2) === QUOTE && byteAt(at + 3) === COLON) {
      const name = byteAt(at + 1);
      if (BITS[name] === 0 || found & BITS[name]) return 0;
      found |= BITS[name];
      at = value(name, at + 4);
    } else {
      at =
        byteAt(at + 1) === PAIR[1]
          ? textUntil(literal(at, PAIR), QUOTE) + 1
          : id(literal(at, SYMBOL_TYPE), numbers, 3);
    }
    if (byteAt(at) !== COMMA) return literal(at, END) === end ? found : 0;
  }
  return 0;
}

function value(name: number, at: number): number {
  switch (name) {
    case b:
      return quotedDecimal(at, bid, 0);
    case B:
      return quotedDecimal(at, bid, QTY);
    case a:
      return quotedDecimal(at, ask, 0);
    case A:
      return quotedDecimal(at, ask, QTY);
    case p:
      return quotedDecimal(at, level, 0);
    case q:
      return quotedDecimal(at, level, QTY);
    case u:
    case t:
      return id(at, numbers, 0);
    case E:
      return id(at, numbers, 1);
    case T:
      return id(at, numbers, 2);
    case X:
      return literal(at, MARKET);
    case m:
    case M: {
      const isTrue = byteAt(at) === TRUE[0];
      if (name === m) isBuyerMaker = isTrue;
      return literal(at, isTrue ? TRUE : FALSE);
    }
    default:
      return text(name, at);
  }
}

const OPENING_QUOTE = bytesOf('"');

function text(name: number, at: number): number {
  const start = literal(at, OPENING_QUOTE);
  const end = textUntil(start, QUOTE);
  if (name === s && byteAt(end) === QUOTE) symbol = nameBetween(start, end);
  return end + 1;
}
