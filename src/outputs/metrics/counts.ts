import type { MarketBook } from '../../core/market/market-book.js';
import type { Market, SourceHealth } from '../../core/market/market.js';
import type { Reason } from '../../core/market/status.js';
import { booksByVenue, venueOf } from '../../core/market/venues.js';
import type { Sample } from './read-metric.js';

/** Exported from 0, so that `increase()` sees the first one. */
const COMMON_RESYNCS: Reason[] = ['gap', 'disconnected'];

/** What the process and its outputs tell about themselves. */
export interface OutputCounters {
  version: string;
  whyNotReady: () => string | undefined;
  feed: { clients: number; clientsBehind: number; eventsSent: number; slowClientsClosed: number };
  stdout: { dropped: number };
  logs: { dropped: number };
  recorder?: { isActive: boolean; hasFailed: boolean; bytesWritten: number };
  orders?: { openCount: number };
  broker?: { isConnected: boolean; refusals: number; unreadable: number };
  compat?: { counts: CompatCounts[] };
}

/** Of one venue whose own API has been asked for. */
export interface CompatCounts {
  venue: string;
  requests: Record<string, number>;
  weight: number;
  followed: Record<string, number>;
}

type Counts = Readonly<Record<string, number>>;

/** The labels of a metric, and how a scrape gets its samples. */
interface Reader {
  labels: string[];
  read: (market: Market, outputs: OutputCounters) => Sample[];
}

const one = (read: (outputs: OutputCounters) => number): Reader => ({
  labels: [],
  read: (_, outputs) => [{ labels: {}, value: read(outputs) }],
});
/** A book for which `read` gives nothing has no sample. */
const perBook = (read: (entry: MarketBook) => number | undefined): Reader => ({
  labels: ['symbol'],
  read: ({ books }) =>
    books.flatMap((entry) => {
      const value = read(entry);
      return value === undefined ? [] : { labels: { symbol: entry.name }, value };
    }),
});
const total = (read: (source: SourceHealth) => number): Reader => ({
  labels: [],
  read: ({ sources }) => [{ labels: {}, value: sources.reduce((sum, source) => sum + read(source), 0) }],
});
/** A venue for which `read` gives nothing has no sample. */
const perVenue = (read: (source: SourceHealth) => number | undefined): Reader => ({
  labels: ['venue'],
  read: ({ sources }) =>
    sources.flatMap((source) => {
      const value = read(source);
      return value === undefined ? [] : { labels: { venue: source.venue }, value };
    }),
});
const perVenueBy = (label: string, read: (source: SourceHealth) => Counts | undefined): Reader => ({
  labels: ['venue', label],
  read: ({ sources }) => sources.flatMap((source) => samplesBy(source.venue, label, read(source))),
});
const perCompatVenue = (read: (counts: CompatCounts) => number): Reader => ({
  labels: ['venue'],
  read: (_, { compat }) =>
    (compat?.counts ?? []).map((counts) => ({ labels: { venue: counts.venue }, value: read(counts) })),
});
const compatBy = (label: string, read: (counts: CompatCounts) => Counts): Reader => ({
  labels: ['venue', label],
  read: (_, { compat }) =>
    (compat?.counts ?? []).flatMap((counts) => samplesBy(counts.venue, label, read(counts))),
});
const perVersion: Reader = {
  labels: ['version'],
  read: (_, { version }) => [{ labels: { version }, value: 1 }],
};
const perStatus: Reader = {
  labels: ['venue', 'status', 'reason'],
  read: (market) => [...booksByVenue(market)].flatMap(([venue, books]) => statusSamples(venue, books)),
};
const bookInfo: Reader = {
  labels: ['symbol', 'venue', 'reason'],
  read: (market) =>
    market.books.map((entry) => ({
      labels: { symbol: entry.name, venue: venueOf(entry, market), reason: entry.problem?.reason ?? '' },
      value: 1,
    })),
};
const perReason: Reader = { labels: ['symbol', 'reason'], read: ({ books }) => books.flatMap(resyncSamples) };

/** Every counter and gauge. A name that ends in `_total` is a counter. `npm run docs` lists them in the docs. */
export const COUNTS: [name: string, help: string, reader: Reader][] = [
  ['build_info', 'Always 1. The label has the version', perVersion],
  [
    'ready',
    '1 while /readyz passes, else 0',
    one(({ whyNotReady }) => (whyNotReady() === undefined ? 1 : 0)),
  ],
  ['books', 'Books in each state', perStatus],
  ['book_info', "Always 1. The labels have a book's venue, and why it is not live", bookInfo],
  ['book_live', '1 while the book is served, else 0', perBook(({ live }) => (live ? 1 : 0))],
  ['book_confirmed_age_seconds', 'Time since the book was last shown to be current', perBook(confirmedAge)],
  ['updates_total', 'Diffs applied to a live book', perBook(({ updates }) => updates)],
  ['resyncs_total', 'Times a book was thrown away', perReason],
  ['audit_mismatches_total', 'Audits that found a book wrong', perBook((book) => book.auditMismatches)],
  ['quotes_total', "New best quotes from the exchange's stream", perBook(({ quotes }) => quotes.count)],
  [
    'quote_mismatches_total',
    "Times a book's top differed from the exchange's quote at its id",
    perBook(({ quotes }) => quotes.mismatches),
  ],
  ['trades_total', 'Trades published', perBook(({ trades }) => trades.count)],
  ['trade_gaps_total', 'Times that trades were lost upstream for good', perBook(({ trades }) => trades.gaps)],
  ['probes_total', 'Snapshots asked for to check a silent book', perVenueBy('result', (s) => s.probeCounts)],
  // An edge has no `counts`. Its one connection is to NATS.
  ['venue_connections', 'Open stream connections to a venue', perVenue((s) => s.counts && s.connections)],
  [
    'reconnects_total',
    'Stream connections opened in place of another',
    perVenueBy('cause', (s) => s.counts?.reconnects),
  ],
  ['unreadable_frames_total', 'Frames that could not be read', perVenue((s) => s.counts?.unreadableFrames)],
  [
    'refusals_total',
    'Subscriptions, connections and requests that were refused',
    perVenueBy('stream', (s) => s.counts?.refusals),
  ],
  [
    'clock_offset_seconds',
    "How far the local clock is ahead of the exchange's",
    perVenue((s) => s.clockOffsetMs && Math.round(s.clockOffsetMs) / 1000),
  ],
  ['upstream_connections', 'Open stream connections to the exchange', total((s) => s.connections)],
  [
    'broker_down',
    '1 while an ingest or edge has no NATS, else 0',
    one(({ broker }) => (broker?.isConnected === false ? 1 : 0)),
  ],
  [
    'broker_refusals_total',
    'NATS refusals and failed connections',
    one(({ broker }) => broker?.refusals ?? 0),
  ],
  ['broker_unreadable_total', 'Unreadable messages from NATS', one(({ broker }) => broker?.unreadable ?? 0)],
  ['rest_weight_used', 'Request weight used by this IP in this window', perVenue((s) => s.weightUsed)],
  ['rest_weight_limit', 'Request weight allowed in a window', perVenue((s) => s.weightLimit)],
  ['feed_clients', 'Connected feed clients', one(({ feed }) => feed.clients)],
  ['feed_clients_behind', 'Feed clients too slow to get every event', one(({ feed }) => feed.clientsBehind)],
  ['feed_events_total', 'Events sent to feed clients', one(({ feed }) => feed.eventsSent)],
  [
    'feed_stalled_clients_total',
    'Feed clients closed for not reading',
    one(({ feed }) => feed.slowClientsClosed),
  ],
  [
    'stdout_dropped_total',
    'Update lines lost to a slow or closed stdout',
    one(({ stdout }) => stdout.dropped),
  ],
  ['log_dropped_total', 'Log lines lost to a slow or closed stderr', one(({ logs }) => logs.dropped)],
  [
    'recording_active',
    '1 while books are recorded, else 0',
    one(({ recorder }) => (recorder?.isActive ? 1 : 0)),
  ],
  [
    'recording_errors_total',
    'Times the disk stopped the recording',
    one(({ recorder }) => (recorder?.hasFailed ? 1 : 0)),
  ],
  ['recording_bytes_total', 'Compressed bytes recorded', one(({ recorder }) => recorder?.bytesWritten ?? 0)],
  ['orders_open', 'Open orders in the matching engine', one(({ orders }) => orders?.openCount ?? 0)],
  ['compat_requests_total', "Answers to Binance's REST routes", compatBy('from', ({ requests }) => requests)],
  [
    'compat_weight_total',
    'Request weight spent for those, books apart',
    perCompatVenue(({ weight }) => weight),
  ],
  [
    'compat_followed',
    'Books, candle series and streams on demand',
    compatBy('kind', ({ followed }) => followed),
  ],
];

function samplesBy(venue: string, label: string, counts: Counts = {}): Sample[] {
  return Object.entries(counts).map(([key, value]) => ({ labels: { venue, [label]: key }, value }));
}

/** The count of live books is there even at 0, so that a query can tell an outage from a missing venue. */
function statusSamples(venue: string, books: MarketBook[]): Sample[] {
  const byReason = new Map<string, Sample>([
    ['', { labels: { venue, status: 'live', reason: '' }, value: 0 }],
  ]);
  for (const { status, problem } of books) {
    const reason = problem?.reason ?? '';
    const sample = byReason.get(reason) ?? { labels: { venue, status, reason }, value: 0 };
    sample.value++;
    byReason.set(reason, sample);
  }
  return [...byReason.values()];
}

function confirmedAge(entry: MarketBook): number | undefined {
  const ageMs = entry.confirmedAgeMs(performance.now());
  return ageMs && Math.round(ageMs) / 1000;
}

function resyncSamples({ name, resyncs }: MarketBook): Sample[] {
  const reasons = resyncs.size === 0 ? COMMON_RESYNCS : [...new Set([...COMMON_RESYNCS, ...resyncs.keys()])];
  return reasons.map((reason) => ({ labels: { symbol: name, reason }, value: resyncs.get(reason) ?? 0 }));
}
