// What OKX, Bybit, Coinbase and Kraken do to a gateway, as lanes for `storm`.
import { exchangeLanes } from './exchange-faults.js';
import { faultMakers } from './fault-makers.js';
import { bare } from './venues.js';

/** The faults of `exchangeLanes` that every one of them can have, by lane. */
const COMMON = {
  diffs: [
    'lost diff',
    'garbled diff',
    'truncated diff',
    'crossing diff',
    'repeated diff',
    'overlapping diff',
  ],
  connections: [
    'dropped connection',
    'dead socket',
    'stalled stream',
    'stalled symbol',
    'stalled diffs, while quotes flow',
    'growing backlog',
  ],
  handshakes: ['refused upgrade', 'unacknowledged subscription', 'diff ahead of its acknowledgement'],
  noise: ['garbage frames', 'late pongs'],
  snapshots: ['hanging snapshot', 'cut snapshot', 'crossed snapshot', 'slow snapshot, read late'],
  halts: ['trading halt'],
  omissions: ['omitted level change', 'quiet top that moves unseen'],
};
const TICKS_TO_TIDY = 30;
/** Kraken allows 150 connections in 10 minutes. The gateway keeps to 90 for handovers, and its listing takes 40. */
const KRAKEN_ATTEMPTS_FOR_FAULTS = 45;
const LOST_TRADES = { trades: ['lost trades'] };
const SHUTDOWNS = {
  connections: [...COMMON.connections, 'shutdown, new connection ahead', 'shutdown, new connection behind'],
};
const REFUSALS = { refusals: ['HTTP 429', 'HTTP 5xx'] };

/** Bybit's trades have no numbers that would show a loss, and Kraken's listing is not on REST. */
const BYBIT = { shared: REFUSALS, quirks: ['reset', 'snapshot'] };
const OWN = {
  okx: { shared: { ...LOST_TRADES, ...SHUTDOWNS, ...REFUSALS }, quirks: ['reset', 'empty', 'snapshot'] },
  bybit: BYBIT,
  'bybit-linear': BYBIT,
  coinbase: { shared: { ...LOST_TRADES, ...REFUSALS }, quirks: ['snapshot'] },
  kraken: { shared: { ...LOST_TRADES, ...SHUTDOWNS }, quirks: ['checksum', 'snapshot'] },
};

/** Lanes and faults have the venue in their names. */
export function venueLanes(venue, world) {
  const { exchange, books } = world;
  const { armed, liveBook, oldRest } = faultMakers(world);
  const all = exchangeLanes(world);
  const lanes = mapValues({ ...COMMON, ...OWN[venue].shared }, (kinds, lane) => ({
    ...all[lane],
    faults: Object.fromEntries(kinds.map((kind) => [kind, all[lane].faults[kind]])),
  }));
  // A stopped stream whose probe then gets no answer is two faults at once.
  const { snapshots, handshakes } = lanes;
  snapshots.faults = mapValues(snapshots.faults, (fault) => oldRest(fault));
  handshakes.faults['unacknowledged subscription'] = oldRest(
    handshakes.faults['unacknowledged subscription'],
  );
  for (const kind of OWN[venue].quirks) {
    lanes.diffs.faults[`quirk: ${kind}`] = async (tools) => {
      const symbol = bare(await liveBook(books.busy, tools));
      await armed(kind, () => exchange.faults.quirk(kind, { symbol }))(tools);
    };
  }
  async function jump({ pick }) {
    exchange.market(bare(books.jumpy)).shift(pick([300, -300]));
    // The traders then tidy the far levels. Spread over a second, that would make the window a quiet book's.
    for (let tick = 0; tick < TICKS_TO_TIDY; tick++) exchange.tick();
  }
  lanes.jumps = { ...all.jumps, faults: { 'price jump': jump } };
  if (venue === 'kraken') adaptToKraken(lanes, world);
  // There each of these costs the connection, and at the usual pace none would last long enough to clear the back-off.
  if (venue === 'coinbase' && world.isSoak)
    for (const lane of ['diffs', 'connections', 'handshakes', 'noise', 'snapshots'])
      lanes[lane].restMs = 5000;
  const named = (object) =>
    Object.fromEntries(Object.entries(object).map(([name, value]) => [`${venue}: ${name}`, value]));
  return named(mapValues(lanes, (lane) => ({ ...lane, faults: named(lane.faults) })));
}

function adaptToKraken({ diffs, connections, handshakes, omissions, snapshots, noise }, world) {
  const { exchange, judge, books } = world;
  const { downFor, spoilDiff } = faultMakers(world);

  /** Its checksum covers ten levels, so no client can see the loss of a diff that leaves those as they should be. */
  async function loseChangeAtTop(symbol, { until }) {
    const market = judge.marketOf(symbol);
    const before = exchange.stats.injected.lose ?? 0;
    const change = (side) => {
      market.set(side, market.truthAt(market.updateId, 1)[`${side}s`][0][0], String(market.updateId));
      exchange.tick();
    };
    market.paused = true;
    exchange.tick();
    exchange.faults.diffs('lose', { symbol: bare(symbol) });
    await until('a change was lost', () => {
      change('bid');
      return exchange.stats.injected.lose > before;
    });
    change('ask');
    market.paused = false;
  }

  diffs.faults['lost diff'] = downFor(/gap/, books.busy, loseChangeAtTop);
  diffs.faults['crossing diff'] = downFor(/gap/, books.busy, spoilDiff('cross'));
  // Without ids, a frame that comes twice is two updates.
  delete diffs.faults['repeated diff'];
  diffs.faults.maintenance = async ({ sleep }) => {
    exchange.faults.maintenance();
    // Any longer, and the books would no longer be steady.
    await sleep(300).finally(() => exchange.faults.maintenance(false));
  };
  // These cost connections.
  for (const kind of ['garbled diff', 'truncated diff']) {
    noise.faults[kind] = diffs.faults[kind];
    delete diffs.faults[kind];
  }
  for (const lane of [connections, handshakes, omissions, snapshots, noise])
    lane.isSpent = () => exchange.stats.connectionAttempts > KRAKEN_ATTEMPTS_FOR_FAULTS;
}

function mapValues(object, change) {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]));
}
