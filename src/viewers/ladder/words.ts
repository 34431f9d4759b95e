import type { Provenance } from '../../core/market/provenance.js';

export const SOURCE_NOTICES: Record<Provenance, string> = {
  exchange: '',
  custom: 'Custom upstream: prices come from the URLs that this gateway was given',
  simulated: 'Simulated data: these prices are made up',
  replay: 'Replayed data: these prices are from a recording',
};

export const OWN_LINK_IS_LATE = {
  label: 'Your link is late',
  explanation: "The gateway's feed reaches this viewer too late. Prices return when it has caught up.",
};

const EXPLANATIONS: Partial<Record<string, string>> = {
  connecting: 'Waiting for the gateway.',
  'connection-failed': 'There is no feed from the gateway. Trying again.',
  'out-of-step': 'This copy of the book failed its check, and is being fetched again.',
  starting: 'The book is waiting for its first snapshot.',
  gap: 'An update was lost, so the book is being rebuilt.',
  crossed: 'The best bid reached the best ask, so the book is being rebuilt.',
  unreadable: 'An update could not be read, so the book is being rebuilt.',
  'beyond-horizon': 'The price moved past the known levels. A new snapshot is due.',
  disconnected: 'The gateway has no connection to the exchange.',
  stalled: 'Nothing has shown lately that the book is current.',
  lagging: "The exchange's data reaches the gateway later than --max-lag allows.",
  'rate-limited': "The gateway is waiting out the exchange's rate limit.",
  'snapshot-failed': 'The snapshot failed, and will be tried again.',
  'no-broker': 'The gateway has no connection to its cluster.',
  'no-ingest': 'Nothing in the cluster supplies this book.',
  'unknown-symbol': 'There is no such book.',
  'not-trading': 'Trading is halted, or the symbol is delisted.',
  'restricted-location': "The exchange does not serve the gateway's location.",
  removed: 'The book was removed from the gateway.',
};

const VENUES = new Map([
  ['spot', 'Binance'],
  ['us', 'Binance.US'],
  ['testnet', 'Binance testnet'],
  ['usdm', 'Binance USD-M'],
  ['coinm', 'Binance COIN-M'],
  ['okx', 'OKX'],
  ['bybit', 'Bybit'],
  ['bybit-linear', 'Bybit linear'],
  ['coinbase', 'Coinbase'],
  ['kraken', 'Kraken'],
]);

export function describeVenue(venue: string): string {
  return VENUES.get(venue) ?? venue;
}

export function explain(reason: string, detail: string | undefined): string {
  return [EXPLANATIONS[reason], detail].filter(Boolean).join(' ');
}

export function describeTime(ts: number): string {
  return `${new Date(ts).toISOString().slice(0, 19).replace('T', ' ')} UTC`;
}
