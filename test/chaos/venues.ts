import { startExchange, startGateway } from '../support/gateway.js';

/** A book's symbol, without its venue. */
export const bare = (name) => name.split(':').at(-1);
export const venueOf = (name) => (name.includes(':') ? name.split(':')[0] : 'spot');

/** Starts a simulator with `options` for each venue of `symbols`, and one gateway with `settings` that follows them. */
export async function startVenues(symbols, options, settings) {
  const exchanges = {};
  const venues = {};
  for (const venue of new Set(symbols.map(venueOf))) {
    const own = symbols.filter((name) => venueOf(name) === venue).map(bare);
    exchanges[venue] = await startExchange({ venue, symbols: own, clockOffsetMs: 30_000, ...options });
    const { restUrl, wsUrl } = exchanges[venue];
    if (venue !== 'spot') venues[venue] = { restUrl, wsUrl };
  }
  // The judge asks for a market thousands of times a second.
  const markets = new Map(symbols.map((name) => [name, exchanges[venueOf(name)].market(bare(name))]));
  const all = { symbols: symbols.join(), venues: JSON.stringify(venues), ...settings };
  const args = Object.entries(all).flatMap(([name, value]) => [`--${name}`, String(value)]);
  return {
    exchanges,
    marketOf: (name) => markets.get(name),
    startGateway: () => startGateway(exchanges.spot, args, { readStdout: false }),
  };
}
