// What a user would write in place of depthgate to keep books, quotes and trades, and print the books' tops.
import type { BookTicker, Trade } from 'tardis-dev';
import { BinanceBookTickerMapper, BinanceTradesMapper } from 'tardis-dev/dist/mappers/binance.js';
import { announceReady, answerCalls } from '../harness/calls.js';
import type { Sides, WireDiff, WireSnapshot } from '../traffic/wire.js';
import { TardisBook } from './tardis-book.js';
import { EXCHANGE, follow, SYMBOLS } from './upstream.js';

const books = new Map<string, TardisBook>();
const KEPT_TRADES = 1000;
const quotes = new Map<string, BookTicker>();
const trades = new Map(SYMBOLS.map((symbol) => [symbol, { kept: [] as Trade[], count: 0 }]));
const [quoteMapper, tradeMapper] = [
  new BinanceBookTickerMapper('binance'),
  new BinanceTradesMapper('binance'),
];
let lines = '';

/** Lines of one event-loop turn share a write, as depthgate's do. */
function print(line: string): void {
  if (lines === '') setImmediate(flush);
  lines += line;
}

function flush(): void {
  process.stdout.write(lines);
  lines = '';
}

function bookOf(symbol: string): TardisBook {
  const book = books.get(symbol);
  if (!book) throw new Error(`No book named ${symbol}`);
  return book;
}

for (const symbol of SYMBOLS) {
  const response = await fetch(`http://${EXCHANGE}/api/v3/depth?symbol=${symbol}&limit=5000`);
  books.set(symbol, new TardisBook((await response.json()) as WireSnapshot));
}

function onDiff(diff: WireDiff): void {
  const tardis = bookOf(diff.s);
  tardis.apply(diff);
  const ask = tardis.book.bestAsk()?.price.toFixed(2) ?? 'null';
  const bid = tardis.book.bestBid()?.price.toFixed(2) ?? 'null';
  print(`{"symbol":"${diff.s}","ask":${ask},"bid":${bid},"ts":${diff.E}}\n`);
}

function onTrade(trade: Trade): void {
  const log = trades.get(trade.symbol);
  if (log) log.kept[log.count++ % KEPT_TRADES] = trade;
}

follow((bytes) => {
  const message = JSON.parse(bytes.toString()) as { stream: string; data: never };
  if (quoteMapper.canHandle(message)) {
    for (const quote of quoteMapper.map(message, new Date())) quotes.set(quote.symbol, quote);
  } else if (tradeMapper.canHandle(message)) {
    for (const trade of tradeMapper.map(message, new Date())) onTrade(trade);
  } else {
    onDiff(message.data);
  }
});

const calls = {
  sides: (symbol: string): Sides => bookOf(symbol).sides(),
  lastTradeId: (symbol: string): number =>
    Math.max(...(trades.get(symbol)?.kept ?? []).map(({ id }) => Number(id))),
};
export type TardisGateway = typeof calls;
answerCalls(calls);
announceReady();
