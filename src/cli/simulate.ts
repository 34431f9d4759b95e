import { canList, startSimulator } from '../simulator/index.js';
import { aborted } from '../util/time.js';
import type { Context } from './context.js';
import { listenError } from './listen-error.js';
import { UsageError } from '../util/usage-error.js';

export async function simulate({ settings, log, stop }: Context): Promise<void> {
  const { host, port, venue, symbols, seed } = settings;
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
