import { startExchange } from './gateway.js';

/** A venue of each exchange, and Binance's futures, with the symbol of a book that it lists. */
export const SYMBOL_BY_VENUE = {
  spot: 'BTCUSDT',
  usdm: 'BTCUSDT',
  okx: 'BTCUSDT',
  bybit: 'BTCUSDT',
  coinbase: 'BTCUSD',
  kraken: 'BTCUSD',
};

/** Starts a simulated exchange for each venue. `args` make a command follow one book on each. */
export async function startVenues(options = {}, venues = Object.keys(SYMBOL_BY_VENUE)) {
  const exchanges = {};
  const urls = {};
  for (const venue of venues) {
    const exchange = await startExchange({
      venue,
      symbols: [SYMBOL_BY_VENUE[venue]],
      history: 0,
      ...options,
    });
    exchanges[venue] = exchange;
    urls[venue] = { restUrl: exchange.restUrl, wsUrl: exchange.wsUrl };
  }
  const [venue] = venues;
  const symbols = venues.map((name) => `${name}:${SYMBOL_BY_VENUE[name]}`);
  const args = [
    ...['--venue', venue, '--rest-url', urls[venue].restUrl, '--ws-url', urls[venue].wsUrl],
    ...['--venues', JSON.stringify(urls), '--symbols', symbols.join()],
  ];
  return { exchanges, all: Object.values(exchanges), args };
}
