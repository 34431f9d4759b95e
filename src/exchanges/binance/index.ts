import type { RestSyncAdapter } from '../adapter.js';
import { list } from './listing.js';
import { binanceReader } from './reader.js';
import { allQuotes, restRules, tradeHistory } from './rest.js';
import { type BinanceVenue, diffStreamFor, tiersUpTo, VENUES } from './venues.js';
import { readSnapshot } from './wire/snapshot.js';
import { combinedStreams } from './wire/subscriptions.js';

/** Binance allows an IP address 300 new connections in 5 minutes. */
const ATTEMPTS = { count: 280, spare: 200, spanMs: 300_000 };
const STREAM_SUFFIXES = { bbo: '@bookTicker', trades: '@trade' };
/** The smallest snapshot that every venue offers, for when its update id is what counts. */
const PROBE_DEPTH = 5;

export const BINANCE = {
  spot: binanceAdapter(VENUES.spot),
  us: binanceAdapter(VENUES.us),
  testnet: binanceAdapter(VENUES.testnet),
  usdm: binanceAdapter(VENUES.usdm),
  coinm: binanceAdapter(VENUES.coinm),
};

export function binanceAdapter(venue: BinanceVenue): RestSyncAdapter {
  const { restUrl, wsUrl, secondWsUrl, streamPath, rule, depthTiers, tradeHistoryWeight } = venue;
  const { streamsPerConnection, messagesPerSecond } = venue;
  return {
    sync: 'rest',
    restUrl,
    wsUrl,
    secondWsUrl,
    streamPath,
    rule,
    // The request weight is all that limits listings.
    limits: { attempts: [ATTEMPTS], messagesPerSecond, streamsPerConnection, listingMs: 0 },
    rest: restRules(venue),
    list: (api, named) => list(venue, api, named),
    allQuotes: (api, symbols) => allQuotes(venue, api, symbols),
    subscription(streams, updateSpeed) {
      const { batchMs, suffix } = diffStreamFor(venue, updateSpeed);
      const suffixes = streams.map((stream) => (stream === 'depth' ? suffix : STREAM_SUFFIXES[stream]));
      const format = combinedStreams((symbol) => suffixes.map((suffix) => symbol.toLowerCase() + suffix));
      return { format, batchMs };
    },
    reader: binanceReader,
    snapshotTiers: (maxDepth) => tiersUpTo(venue, maxDepth),
    // An id that all symbols share says nothing about one book, so there the levels are compared.
    probeTier: rule.sharesIds ? depthTiers[0] : { ...depthTiers[0], depth: PROBE_DEPTH },
    snapshotRequest: (symbol, { depth, weight }) => ({
      path: '/depth',
      query: { symbol, limit: String(depth) },
      weight,
    }),
    readSnapshot,
    tradeHistory: tradeHistoryWeight === undefined ? undefined : tradeHistory(tradeHistoryWeight),
  };
}
