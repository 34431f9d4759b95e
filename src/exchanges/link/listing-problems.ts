import type { Problem } from '../../core/market/status.js';
import { didYouMean, quote } from '../../util/text.js';

export function haltProblem(status: string): Problem {
  const detail = `the exchange lists it as ${quote(status)}. It comes back by itself when trading resumes`;
  return { reason: 'not-trading', detail };
}

export function unknownProblem(symbol: string, trading: string[]): Problem {
  // Kraken's older names.
  const meant = symbol.replace(/^XBT|XBT$/, 'BTC').replace(/^XDG/, 'DOGE');
  // A slip anywhere but in the last two letters can spell another asset.
  const alike = trading.filter((name) => name.startsWith(meant.slice(0, -2)));
  return {
    reason: 'unknown-symbol',
    detail: `the exchange does not list ${symbol}.${didYouMean(meant, alike)}`,
  };
}
