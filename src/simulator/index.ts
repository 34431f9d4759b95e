import { isSymbolName, type Exchange } from './exchange.js';
import { FaultPlan } from './fault-plan.js';
import { Faults } from './faults.js';
import { listen, type Address } from './listener.js';
import { Market, type SimulatedMarket } from './market.js';
import { Publisher } from './publisher.js';
import { RestServer } from './rest-server.js';
import { Stats } from './stats.js';
import { StreamServer } from './stream-server.js';
import { type VenueName, VENUES } from './venues.js';
import { WeightLimiter } from './weight-limiter.js';

export type { DiffFault, SnapshotFault } from './fault-plan.js';
export type { DecimalBook, DecimalLevel } from './market.js';
export type { Faults, SimulatedMarket, Stats };

/** What a venue lists unless it is told otherwise. */
export function usualSymbols(venue: VenueName): readonly string[] {
  return VENUES[venue].symbols;
}

export interface SimulatorOptions {
  venue?: VenueName;
  host?: string;
  /** Zero picks a free port. */
  port?: number;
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

/** Starts a look-alike of one of Binance's markets, with REST and streams on one port. */
export async function startSimulator({
  venue: venueName = 'spot',
  host = '127.0.0.1',
  port = 0,
  symbols = usualSymbols(venueName),
  seed = 1,
  tickMs = 100,
  levels = 6000,
  activity = 10,
  history = 0,
  weightLimit = VENUES[venueName].weightLimit,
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
    if (!isSymbolName(symbol)) throw new RangeError(`"${symbol}" is not a valid symbol name`);
    if (markets.has(symbol)) return;
    markets.set(symbol, new Market(symbol, { seed, levels, activity, history, venue, now }));
  };

  const stats: Stats = new Stats({
    connections: () => [...streams.connections].map(({ id, streams }) => ({ id, streams: [...streams] })),
    weightInWindow: () => limiter.used,
  });
  const plan: FaultPlan = new FaultPlan(stats);
  symbols.forEach(list);
  const exchange: Exchange = { venue, markets, plan, stats, now };
  const limiter = new WeightLimiter(weightLimit, weightWindowMs, now, stats);
  const publisher = new Publisher(exchange);
  const streams = new StreamServer(exchange, publisher, { pingIntervalMs, sendBufferBytes });
  const listener = await listen({ host, port, tls }, new RestServer(exchange, limiter), streams);
  const ticker = tickMs > 0 ? setInterval(() => publisher.tick(), tickMs) : undefined;

  return {
    ...listener,
    faults: new Faults(exchange, streams.connections, limiter),
    stats,
    list,
    tick: () => publisher.tick(),
    market(symbol) {
      const market = markets.get(symbol);
      if (!market) throw new RangeError(`${symbol} is not listed`);
      return market;
    },
    close() {
      clearInterval(ticker);
      return listener.close();
    },
  };
}
