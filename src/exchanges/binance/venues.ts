import { chainedIds, contiguousIds, type SequenceRule } from '../../core/sync/sequence.js';
import type { DepthTier } from '../adapter.js';

/** Everything in which one Binance market differs from another. */
export interface BinanceVenue {
  restUrl: string;
  wsUrl: string;
  /** Another way to the same streams, for a second line. */
  secondWsUrl?: string;
  apiPath: string;
  /** What goes between `wsUrl` and `/stream`. */
  streamPath: string;
  rule: SequenceRule;
  /** The suffix of the diff stream's name, by the ms that one diff covers. */
  diffStreams: Record<number, string>;
  /** Snapshot weights by depth, cheapest first. */
  depthTiers: readonly DepthTier[];
  /** The only depths that may be asked for, if not any. */
  fixedDepths?: readonly number[];
  listingWeight: number;
  /** Of one request for every symbol's best quote. */
  quotesWeight: number;
  /** Of `/historicalTrades`, where that needs no key. */
  tradeHistoryWeight?: number;
  /** Parameters that keep `exchangeInfo` small. */
  listingQuery: Record<string, string>;
  /** Whether `exchangeInfo` and the best quotes can be asked about some symbols alone. */
  listsByName: boolean;
  /** Whether the `serverTime` of `exchangeInfo` is current. If not, `/time` is asked. */
  listingTellsTime: boolean;
  /** Venues that name the same pool spend from one limit. */
  weightPool?: string;
  /** Routes whose used-weight header is wrong, by Binance's own documentation. */
  wrongWeightPaths?: readonly string[];
  /** Weight a minute, until `exchangeInfo` says otherwise. */
  weightLimit: number;
  streamsPerConnection: number;
  messagesPerSecond: number;
}

const tiers = (weights: Record<number, number>): DepthTier[] =>
  Object.entries(weights).map(([depth, weight]) => ({ depth: Number(depth), weight }));

const spot: BinanceVenue = {
  restUrl: 'https://api.binance.com',
  wsUrl: 'wss://stream.binance.com:9443',
  apiPath: '/api/v3',
  streamPath: '',
  rule: contiguousIds,
  diffStreams: { 100: '@depth@100ms', 1000: '@depth' },
  depthTiers: tiers({ 100: 5, 500: 25, 1000: 50, 5000: 250 }),
  listingWeight: 20,
  quotesWeight: 4,
  tradeHistoryWeight: 25,
  listingQuery: { showPermissionSets: 'false' },
  listsByName: true,
  listingTellsTime: true,
  weightLimit: 6000,
  streamsPerConnection: 1024,
  messagesPerSecond: 5,
};

const usdm: BinanceVenue = {
  restUrl: 'https://fapi.binance.com',
  wsUrl: 'wss://fstream.binance.com',
  apiPath: '/fapi/v1',
  streamPath: '/public',
  rule: chainedIds,
  diffStreams: { 100: '@depth@100ms', 250: '@depth', 500: '@depth@500ms' },
  depthTiers: tiers({ 50: 2, 100: 5, 500: 10, 1000: 20 }),
  fixedDepths: [5, 10, 20, 50, 100, 500, 1000],
  listingWeight: 1,
  quotesWeight: 5,
  listingQuery: {},
  listsByName: false,
  listingTellsTime: false,
  weightPool: 'futures',
  wrongWeightPaths: ['/ticker/bookTicker', '/../v2/ticker/price'],
  weightLimit: 2400,
  streamsPerConnection: 1024,
  messagesPerSecond: 10,
};

export const VENUES = {
  spot: { ...spot, secondWsUrl: 'wss://data-stream.binance.vision' },
  us: {
    ...spot,
    restUrl: 'https://api.binance.us',
    wsUrl: 'wss://stream.binance.us:9443',
    tradeHistoryWeight: undefined,
    listingQuery: {},
  },
  testnet: {
    ...spot,
    restUrl: 'https://testnet.binance.vision',
    wsUrl: 'wss://stream.testnet.binance.vision',
  },
  usdm,
  coinm: {
    ...usdm,
    restUrl: 'https://dapi.binance.com',
    wsUrl: 'wss://dstream.binance.com',
    apiPath: '/dapi/v1',
    streamPath: '',
    wrongWeightPaths: undefined,
    streamsPerConnection: 200,
  },
} satisfies Record<string, BinanceVenue>;

/** The snapshots worth asking for, cheapest first, with none deeper than `wanted` if the venue has one. */
export function tiersUpTo({ depthTiers, fixedDepths }: BinanceVenue, wanted: number): DepthTier[] {
  const maxDepth = fixedDepths
    ? (fixedDepths.findLast((depth) => depth <= wanted) ?? fixedDepths[0])
    : wanted;
  const last = depthTiers.findIndex((tier) => tier.depth >= maxDepth);
  if (last < 0) return [...depthTiers];
  return [...depthTiers.slice(0, last), { depth: maxDepth, weight: depthTiers[last].weight }];
}

/** The venue's slowest diff stream that is at least as fast as `speed`, such as `250ms`. */
export function diffStreamFor(
  { diffStreams }: BinanceVenue,
  speed: string,
): { batchMs: number; suffix: string } {
  const offered = Object.keys(diffStreams).map(Number);
  const batchMs = offered.findLast((ms) => ms <= Number.parseInt(speed)) ?? offered[0];
  return { batchMs, suffix: diffStreams[batchMs] };
}
