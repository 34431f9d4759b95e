import { isPattern, matcherOf, normalizeName } from '../core/market/symbol.js';
import type { VenueName } from '../exchanges/registry.js';
import { canList, hasOldSnapshots, startSimulator, usualSymbols } from '../simulator/index.js';
import { aborted } from '../util/time.js';
import type { Context } from './context.js';
import { listenError } from './listen-error.js';
import { UsageError } from '../util/usage-error.js';

/** REST that lags or is frozen reads past books. A steady book has about 100 changes a second. */
const HISTORY = { ofOneBook: 60_000, ofAllBooks: 2_000_000 };

export async function simulate({ settings, log, stop }: Context): Promise<void> {
  const { host, port, venue, seed, levels, bursty, oldSnapshots } = settings;
  const symbols = settings.symbols.flatMap((name) => (isPattern(name) ? usualMatches(venue, name) : name));
  const odd = symbols.find((symbol) => !canList(venue, symbol));
  if (odd) throw new UsageError(`--symbols holds ${odd}, but ${venue} lists pairs, such as BTCUSDT`);
  if (oldSnapshots && !hasOldSnapshots(venue))
    throw new UsageError(
      `--old-snapshots imitates Bybit, but --venue is ${venue}. Use bybit or bybit-linear`,
    );
  const simulator = await startSimulator({
    host,
    port,
    venue,
    symbols,
    seed,
    levels,
    bursty,
    oldSnapshots,
    roundTripMs: Math.round(settings.roundTrip * 1000),
    restMs: Math.round(settings.restTime * 1000),
    history: Math.min(HISTORY.ofOneBook, Math.ceil(HISTORY.ofAllBooks / symbols.length)),
    faultRoutes: true,
  }).catch((error: unknown) => {
    throw listenError(settings, error);
  });
  const { restUrl, wsUrl } = simulator;
  log.info(
    { url: restUrl },
    `The simulated exchange is listening. Use ${venue === 'spot' ? '' : `--venue ${venue} `}--rest-url ${restUrl} --ws-url ${wsUrl}`,
  );
  log.info(`To rehearse an outage, see the faults: curl ${restUrl}/faults`);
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
