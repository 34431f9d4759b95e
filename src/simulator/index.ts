import type { Exchange } from './exchange.js';
import { FaultPlan } from './fault-plan.js';
import { Faults } from './faults.js';
import { describeInstrument } from './instruments.js';
import { listen, type Address } from './listener.js';
import { Market } from './market.js';
import type { SimulatedMarket } from './simulated-market.js';
import { Stats } from './stats.js';
import { StreamServer } from './stream-server.js';
import type { MarketShape } from './traders.js';
import { type VenueName, VENUES } from './venues.js';
import { WeightLimiter } from './weight-limiter.js';

export type { DiffFault, Quirk, SnapshotFault } from './fault-plan.js';
export type { DecimalBook, DecimalLevel, TrueCandle } from './simulated-market.js';
export type { Faults, SimulatedMarket, Stats };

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
  list(symbol: string): void;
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
  history = 0,
  leaders,
  weightLimit = VENUES[venueName].weightLimit ?? Infinity,
  weightWindowMs = 60_000,
  clockOffsetMs = 0,
  pingIntervalMs = 20_000,
  sendBufferBytes = 32 * 2 ** 20,
  tls,
}: SimulatorOptions = {}): Promise<Simulator> {
  const venue = VENUES[venueName];
  const now = (): number => Date.now() + clockOffsetMs + plan.clockStepMs;
  const markets = new Map<string, Market>();
  const list = (symbol: string): void => {
    const instrument = describeInstrument(venue.identify(symbol), seed, venue);
    if (markets.has(instrument.name)) return;
    const { idStep = 1, tradeIds = {} } = venue;
    const shape = { seed, levels: levels ?? venue.levels?.[instrument.name] ?? 6000, activity, leaders };
    markets.set(instrument.name, new Market(instrument, { ...shape, history, idStep, tradeIds, now }));
  };

  const stats: Stats = new Stats({
    connections: () => [...streams.connections].map(({ id, streams }) => ({ id, streams: [...streams] })),
    weightInWindow: () => limiter.used,
  });
  const plan: FaultPlan = new FaultPlan(stats, (symbol) => venue.identify(symbol).name);
  symbols.forEach(list);
  const limiter = new WeightLimiter(weightLimit, weightWindowMs, now, stats);
  const exchange: Exchange = { markets, plan, stats, limiter, now };
  const protocol = venue.start(exchange);
  const tick = (): void => {
    const time = now();
    for (const market of markets.values()) protocol.publish(market, market.tick(time, !plan.inMaintenance));
  };
  const streams = new StreamServer(exchange, protocol, {
    pingIntervalMs,
    sendBufferBytes,
    limits: venue.limits,
  });
  const listener = await listen({ host, port, tls }, protocol.answer, streams);
  const ticker = tickMs > 0 ? setInterval(tick, tickMs) : undefined;

  return {
    ...listener,
    faults: new Faults(exchange, streams.connections, protocol),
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
