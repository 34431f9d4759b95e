import type { RequestListener } from 'node:http';
import type { Exchange } from './exchange.js';
import { FaultPlan } from './fault-plan.js';
import { FaultRoutes } from './fault-routes.js';
import { Faults } from './faults.js';
import { describeInstrument } from './instruments.js';
import { delayWhileOpen, Link } from './link.js';
import { blockPage } from './replies.js';
import { listen, type Address } from './listener.js';
import { Market, type MarketSettings } from './market.js';
import type { SimulatedMarket } from './simulated-market.js';
import { Stats } from './stats.js';
import { StreamServer } from './stream-server.js';
import type { MarketShape } from './traders.js';
import { type VenueName, VENUES } from './venues.js';
import { WeightLimiter } from './weight-limiter.js';

export type { DiffFault, Quirk, SnapshotFault } from './fault-plan.js';
export type { DecimalBook, DecimalLevel, TrueCandle } from './simulated-market.js';
export type { Faults, SimulatedMarket, Stats };

/** With `bursty`, one book in so many ticks steadily. */
const BOOKS_PER_STEADY_BOOK = 10;
/** An old snapshot is read from the history, which must hold 3 s of the busiest ticks. */
const HISTORY_PER_ACTIVITY = 100;

/** What a venue lists unless it is told otherwise. */
export function usualSymbols(venue: VenueName): readonly string[] {
  return VENUES[venue].symbols;
}

/** Whether the venue could have such a symbol. Most need a pair of assets in it. */
export function canList(venue: VenueName, symbol: string): boolean {
  try {
    VENUES[venue].identify(symbol);
    return true;
  } catch {
    return false;
  }
}

export function hasOldSnapshots(venue: VenueName): boolean {
  return VENUES[venue].hasOldSnapshots === true;
}

export interface SimulatorOptions {
  venue?: VenueName;
  host?: string;
  /** Zero picks a free port. */
  port?: number;
  /** In the gateway's spelling or the exchange's, here and wherever a symbol is named. */
  symbols?: readonly string[];
  seed?: number;
  /** Zero starts no timer: the markets move only on `tick()`. */
  tickMs?: number;
  /** The least number of levels on each side of a book. */
  levels?: number;
  /** The mean number of level changes in a tick, for each symbol. */
  activity?: number;
  /** How many past update ids of each symbol `truthAt` can answer for. */
  history?: number;
  /** Every tenth book, from the first, changes in each tick. The others pause for seconds to minutes between bursts. */
  bursty?: boolean;
  /** Of every socket and REST request. Half of it delays each direction. */
  roundTripMs?: number;
  /** Each REST reply takes a random time of up to this, besides the round trip. The books are read within it. */
  restMs?: number;
  /** The least of that time. Make it `restMs` for replies that all take the same. */
  minRestMs?: number;
  /** Bybit answers a subscription with a snapshot that is 1 to 3 s old, and the diffs since. Other venues ignore it. */
  oldSnapshots?: boolean;
  /** Simulators that are given the same map keep the prices of a pair close to one another. */
  leaders?: MarketShape['leaders'];
  weightLimit?: number;
  /** Whole seconds, aligned to the exchange's clock. */
  weightWindowMs?: number;
  /** How far the exchange's clock runs ahead of this machine's. */
  clockOffsetMs?: number;
  /** A pong is due within three intervals. */
  pingIntervalMs?: number;
  /** A client that falls this far behind is dropped. */
  sendBufferBytes?: number;
  /** Compresses its frames for a client that asks. */
  compresses?: boolean;
  /** Serves `/faults`, by which other processes start and end faults. */
  faultRoutes?: boolean;
  tls?: Address['tls'];
}

export interface Simulator {
  /** Without a path: `http://127.0.0.1:1234`. */
  readonly restUrl: string;
  readonly wsUrl: string;
  readonly port: number;
  readonly faults: Faults;
  readonly stats: Stats;
  /** Moves every market by one step and publishes the diffs. */
  tick(): void;
  market(symbol: string): SimulatedMarket;
  /** Lists a new symbol. */
  list(symbol: string, levels?: number): void;
  close(): Promise<void>;
}

/** Starts a look-alike of one venue, with REST and streams on one port. */
export async function startSimulator({
  venue: venueName = 'spot',
  host = '127.0.0.1',
  port = 0,
  symbols = usualSymbols(venueName),
  seed = 1,
  tickMs = 100,
  levels,
  activity = 10,
  history: askedHistory = 0,
  bursty = false,
  roundTripMs = 0,
  restMs = 0,
  minRestMs = 0,
  oldSnapshots: wantsOldSnapshots = false,
  leaders,
  weightLimit = VENUES[venueName].weightLimit ?? Infinity,
  weightWindowMs = 60_000,
  clockOffsetMs = 0,
  pingIntervalMs = 20_000,
  sendBufferBytes = 32 * 2 ** 20,
  faultRoutes = false,
  compresses = false,
  tls,
}: SimulatorOptions = {}): Promise<Simulator> {
  const venue = VENUES[venueName];
  const now = (): number => Date.now() + clockOffsetMs + plan.clockStepMs;
  const link = new Link({ roundTripMs, restMs, minRestMs }, seed);
  const oldSnapshots = wantsOldSnapshots && hasOldSnapshots(venueName);
  const history = Math.max(askedHistory, oldSnapshots ? Math.ceil(HISTORY_PER_ACTIVITY * (activity + 1)) : 0);
  const markets = new Map<string, Market>();
  const paceOf = (index: number): MarketSettings['pace'] => {
    if (!bursty) return 'random';
    return index % BOOKS_PER_STEADY_BOOK === 0 ? 'steady' : 'bursty';
  };
  const list = (symbol: string, ownLevels: number | undefined = levels): void => {
    const instrument = describeInstrument(venue.identify(symbol), seed, venue);
    if (markets.has(instrument.name)) return;
    const { idStep = 1, tradeIds = {} } = venue;
    const shape = { seed, levels: ownLevels ?? venue.levels?.[instrument.name] ?? 6000, activity, leaders };
    const pace = paceOf(markets.size);
    markets.set(instrument.name, new Market(instrument, { ...shape, pace, history, idStep, tradeIds, now }));
  };

  const stats: Stats = new Stats({
    connections: () =>
      [...streams.connections]
        .filter(({ isForListing }) => !isForListing)
        .map(({ id, streams }) => ({ id, streams: [...streams] })),
    weightInWindow: () => limiter.used,
  });
  const plan: FaultPlan = new FaultPlan(stats, (symbol) => venue.identify(symbol).name);
  for (const symbol of symbols) list(symbol);
  const limiter = new WeightLimiter(weightLimit, weightWindowMs, now, stats);
  const exchange: Exchange = { markets, plan, stats, limiter, link, oldSnapshots, now };
  const protocol = venue.start(exchange);
  const tick = (): void => {
    const time = now();
    for (const market of markets.values()) protocol.publish(market, market.tick(time, !plan.inMaintenance));
  };
  const streams = new StreamServer(exchange, protocol, {
    pingIntervalMs,
    sendBufferBytes,
    limits: venue.limits,
    compresses,
  });
  const faults = new Faults(exchange, streams.connections, protocol);
  const control = faultRoutes ? new FaultRoutes(exchange, faults) : undefined;
  const answer: RequestListener = (request, response) => {
    if (control?.handle(request, response)) return;
    if (plan.block)
      return void response.writeHead(403, { 'Content-Type': 'text/html' }).end(blockPage(plan.block));
    delayWhileOpen(response, link.oneWayMs, () => protocol.answer(request, response));
  };
  const listener = await listen({ host, port, tls }, answer, streams);
  const ticker = tickMs > 0 ? setInterval(tick, tickMs) : undefined;

  return {
    ...listener,
    faults,
    stats,
    list,
    tick,
    market(symbol) {
      const market = markets.get(plan.nameOf(symbol));
      if (!market) throw new RangeError(`${symbol} is not listed`);
      return market;
    },
    close() {
      clearInterval(ticker);
      return listener.close();
    },
  };
}
