// The runs of the scale test, and the healthy exchange that each follows.
import { startExchange } from '../support/gateway.js';

/** `connections` is how many it takes to carry the books within the exchange's limits. */
export const RUNS = [
  { name: 'spot', venue: 'spot', books: 400, connections: 2 },
  { name: 'okx', venue: 'okx', books: 400, connections: 14 },
  { name: 'bybit', venue: 'bybit', books: 400, connections: 4 },
  { name: 'coinbase', venue: 'coinbase', books: 400, connections: 14 },
  // Kraken's listing opens a socket of its own.
  { name: 'kraken', venue: 'kraken', books: 400, connections: 4 + 1 },
  { name: 'spot-1500', venue: 'spot', books: 1500, connections: 5 },
];

/** The runs that SCALE_RUNS names, or all. */
export function chosenRuns() {
  const names = RUNS.map(({ name }) => name);
  const chosen = process.env.SCALE_RUNS?.split(',') ?? names;
  const unknown = chosen.find((name) => !names.includes(name));
  if (unknown !== undefined)
    throw new Error(`SCALE_RUNS holds "${unknown}", but the runs are ${names.join(', ')}`);
  return RUNS.filter(({ name }) => chosen.includes(name));
}

export function positiveNumberFrom(variable, fallback) {
  const value = Number(process.env[variable] ?? fallback);
  if (value > 0) return value;
  throw new Error(`${variable} must be a number above 0, not "${process.env[variable]}"`);
}

export function symbolsOf({ books }) {
  return Array.from({ length: books }, (_, i) => `C${i}USDT`);
}

export function startFarExchange(run, options) {
  return startExchange({
    venue: run.venue,
    symbols: symbolsOf(run),
    seed: positiveNumberFrom('SCALE_SEED', 1),
    bursty: true,
    roundTripMs: 300,
    restMs: 1000,
    oldSnapshots: true,
    history: 0,
    ...options,
  });
}
