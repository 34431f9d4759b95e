import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';

const shortest = (decimal) => (decimal.includes('.') ? decimal.replace(/\.?0*$/, '') : decimal);

/**
 * The right answers for one symbol's recordings, spot or futures, from the exchange's own `bookTicker` stream.
 * It builds no book, and shares no code with the gateway.
 */
export function readWithOracle(files) {
  const texts = files
    .flatMap((file) => gunzipSync(readFileSync(file)).toString().trimEnd().split('\n'))
    .map((line) => line.slice(line.indexOf(' ') + 1));
  const ofStream = (mark) => texts.filter((text) => text.includes(mark));
  const events = (frames) => frames.map((text) => JSON.parse(text).data);
  const diffTexts = ofStream('@depth');
  const tickers = events(ofStream('@bookTicker')).sort((a, b) => a.u - b.u);
  const snapshotIndex = texts.findIndex((text) => text.startsWith('{"lastUpdateId"'));
  const { lastUpdateId, bids, asks } = JSON.parse(texts[snapshotIndex]);

  // On futures, whose diffs have `pu`, the diff that ends at the snapshot's id is the first to apply.
  const applied = events(diffTexts).filter(({ u, pu }) => u >= lastUpdateId + (pu === undefined ? 1 : 0));
  let latest = 0;
  const tops = applied.map(({ s, u, E }) => {
    while (tickers[latest + 1]?.u <= u) latest++;
    const [bid, bidQty, ask, askQty] = [...'bBaA'].map((key) => shortest(tickers[latest][key]));
    return { symbol: s, bid, bidQty, ask, askQty, updateId: u, ts: E };
  });

  return {
    /** The JSON of every line, in order. */
    texts,
    snapshotIndex,
    diffTexts,
    /** Each quote, in the order of arrival. */
    quotes: events(ofStream('@bookTicker')).map(({ u, b, B, a, A }) =>
      [u, ...[b, B, a, A].map(shortest)].join(' '),
    ),
    /** The top after each diff that leaves it inside the snapshot's horizon. */
    tops: tops.filter(({ bid, ask }) => +bid >= +bids.at(-1)[0] && +ask <= +asks.at(-1)[0]),
  };
}

/** The stdout line for one of those tops. */
export function lineFor({ symbol, ask, bid, ts }) {
  const number = (price) => {
    const [whole, fraction = ''] = price.split('.');
    return `${whole}.${fraction.padEnd(2, '0')}`;
  };
  return `{"symbol":"${symbol}","ask":${number(ask)},"bid":${number(bid)},"ts":${ts}}`;
}
