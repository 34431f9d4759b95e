import { isPattern, matcherOf, normalizeName } from '../core/market/symbol.js';
import type { VenueName } from '../exchanges/registry.js';
import { canList, startSimulator, usualSymbols } from '../simulator/index.js';
import { aborted } from '../util/time.js';
import type { Context } from './context.js';
import { listenError } from './listen-error.js';
import { UsageError } from '../util/usage-error.js';

export async function simulate({ settings, log, stop }: Context): Promise<void> {
  const { host, port, venue, seed } = settings;
  const symbols = settings.symbols.flatMap((name) => (isPattern(name) ? usualMatches(venue, name) : name));
  const odd = symbols.find((symbol) => !canList(venue, symbol));
  if (odd) throw new UsageError(`--symbols holds ${odd}, but ${venue} lists pairs, such as BTCUSDT`);
  const simulator = await startSimulator({ host, port, venue, symbols, seed }).catch((error: unknown) => {
    throw listenError(settings, error);
  });
  const { restUrl, wsUrl } = simulator;
  log.info(
    { url: restUrl },
    `The simulated exchange is listening. Use ${venue === 'spot' ? '' : `--venue ${venue} `}--rest-url ${restUrl} --ws-url ${wsUrl}`,
  );
  await aborted(stop);
  await simulator.close();
}

/** As in the demo, a pattern chooses among the venue's well-known symbols. */
function usualMatches(venue: VenueName, pattern: string): string[] {
  const usual = usualSymbols(venue).map((symbol) => normalizeName(symbol));
  const found = usual.filter(matcherOf(pattern));
  if (found.length > 0) return found;
  throw new UsageError(`--symbols holds ${pattern}, which matches none of ${usual.join(', ')}`);
}
