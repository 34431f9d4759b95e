import type { Upstream } from '../ingest/upstream.js';
import { RawRecorder } from '../recording/raw/raw-recorder.js';
import { Recorder } from '../recording/recorder.js';
import { Secrets } from '../util/secrets.js';
import { aborted } from '../util/time.js';
import type { Context } from './context.js';
import { createGateway } from './gateway.js';
import { createUpstream } from './upstream.js';
import { VERSION } from './version.js';

export async function serve(context: Context): Promise<void> {
  const { settings, log } = context;
  const roles = settings.role === 'standalone' ? undefined : await import('./roles.js');
  if (roles && settings.role === 'edge') return roles.serveEdge(context);
  const { ordersDir, recordRaw } = settings;
  const orders =
    ordersDir === undefined ? undefined : await (await import('./orders.js')).openOrders(ordersDir, context);
  const recorder = settings.record === undefined ? undefined : await Recorder.create(settings.record, log);
  const secrets = new Secrets();
  const raw = recordRaw === undefined ? undefined : await RawRecorder.create(recordRaw, secrets, log);
  if (settings.demo) log.warn('Demo mode: all prices are simulated. None comes from an exchange');
  log.info(`Following ${count(settings.symbols)}`);

  const broker = roles?.brokerOf(context);
  const compat = settings.compat
    ? new (await import('../compat/compat.js')).Compat({
        upstream: (): Upstream => upstream,
        idleMs: settings.compatIdle * 1000,
      })
    : undefined;
  const gateway = await createGateway(context, { recorder, broker, orders, compat });
  const { upstream, demo } = createUpstream(gateway.market, settings, log, {
    keepsFrames: recorder !== undefined,
    observers: raw && [raw.observerOf],
    secrets,
  });
  recorder?.follow(gateway.market, settings.venue);
  raw?.follow(gateway.market, settings.venue, VERSION);
  const ingest = broker && roles?.createIngest(context, gateway, broker);
  const loading = upstream.load(settings.symbols).catch(async (error: unknown) => {
    // The raw file holds the reply that kept the gateway from starting.
    await raw?.close();
    throw error;
  });
  // A pattern waits for the exchange's listing, and a signal must not.
  await Promise.race([loading, aborted(context.stop)]);
  await gateway.listen();
  ingest?.start();
  upstream.start();

  const failure = await Promise.race([aborted(context.stop), ...(orders ? [orders.broken] : [])]);
  await gateway.close();
  await ingest?.close();
  upstream.close();
  await Promise.all([recorder?.close(), raw?.close()]);
  await demo?.close();
  if (failure) throw failure;
}

function count(symbols: string[]): string {
  return symbols.length <= 5 ? symbols.join(', ') : `${symbols.length} symbols`;
}
