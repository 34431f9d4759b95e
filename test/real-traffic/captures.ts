// Real messages of OKX, Bybit, Coinbase and Kraken, and a plain reading of them that shares no code with the gateway.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { RECORDINGS } from '../support/recordings.js';

export const readShared = (file) => gunzipSync(readFileSync(join(RECORDINGS, file))).toString();

export function readCapture(file) {
  const lines = readShared(file).trimEnd().split('\n');
  const entries = lines.map((line) => ({ ns: line.slice(0, 19), text: line.slice(20) }));
  return file.includes('2022') ? withChainedIds(entries) : entries;
}

export const linesOf = (entries) => entries.map(({ ns, text }) => `${ns} ${text}\n`);

/** In 2022 OKX had checksums, and no ids yet. */
function withChainedIds(entries) {
  const ids = {};
  return entries.map(({ ns, text }) => {
    const message = JSON.parse(text);
    if (!message.action) return { ns, text };
    const prevSeqId = ids[message.arg.instId] ?? -1;
    Object.assign(message.data[0], { prevSeqId, seqId: (ids[message.arg.instId] = prevSeqId + 7) });
    return { ns, text: JSON.stringify(message) };
  });
}

const BOOK_MESSAGES = {
  okx: ({ action, arg, data }) => action && { ...data[0], symbol: arg.instId, type: action },
  bybit: ({ topic = '', type, data }) =>
    /^orderbook\.\d\d/.test(topic) && { ...data, symbol: data.s, type, bids: data.b, asks: data.a },
  coinbase({ channel, events }) {
    if (channel !== 'l2_data') return undefined;
    const [{ type, product_id: symbol, updates }] = events;
    const side = (name) =>
      updates.filter(({ side }) => side === name).map((u) => [u.price_level, u.new_quantity]);
    return { symbol, type, bids: side('bid'), asks: side('offer') };
  },
  kraken({ channel, type, data }) {
    if (channel !== 'book') return undefined;
    const [bids, asks] = [data[0].bids, data[0].asks].map((levels) =>
      levels.map(({ price, qty }) => [price, qty]),
    );
    return { ...data[0], type, bids, asks };
  },
};

/** Each book message with its line, and the best levels after it, as the exchange wrote them. */
export function naiveBooks(venue, entries, levels) {
  const books = {};
  return entries.flatMap(({ text }, line) => {
    const message = BOOK_MESSAGES[venue](JSON.parse(text));
    if (!message) return [];
    const symbol = message.symbol.replace(/[-/]/g, '');
    const isSnapshot = message.type === 'snapshot';
    if (isSnapshot)
      books[symbol] = { bids: [], asks: [], depth: venue === 'kraken' ? message.bids.length : Infinity };
    const book = books[symbol];
    const [bids, asks] = [
      ['bids', -1],
      ['asks', 1],
    ].map(([side, sign]) => {
      const held = book[side];
      for (const [price, qty] of message[side]) {
        const found = isSnapshot ? -1 : held.findIndex((level) => sign * (level[0] - price) >= 0);
        const at = found < 0 ? held.length : found;
        held.splice(
          at,
          Number(held[at]?.[0]) === Number(price) ? 1 : 0,
          ...(Number(qty) > 0 ? [[price, qty]] : []),
        );
      }
      held.splice(book.depth);
      return held.slice(0, levels);
    });
    return [{ line, symbol, isSnapshot, message, bids, asks }];
  });
}
