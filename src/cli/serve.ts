import type { Upstream } from '../ingest/upstream.js';
import { Recorder } from '../recording/recorder.js';
import { aborted } from '../util/time.js';
import type { Context } from './context.js';
import { createGateway } from './gateway.js';
import { createUpstream } from './upstream.js';

export async function serve(context: Context): Promise<void> {
  const { settings, log } = context;
  const roles = settings.role === 'standalone' ? undefined : await import('./roles.js');
  if (roles && settings.role === 'edge') return roles.serveEdge(context);
  const { ordersDir } = settings;
  const orders =
    ordersDir === undefined ? undefined : await (await import('./orders.js')).openOrders(ordersDir, context);
  const recorder = settings.record === undefined ? undefined : await Recorder.create(settings.record, log);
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
  const { upstream, demo } = createUpstream(gateway.market, settings, log, recorder !== undefined);
  recorder?.follow(gateway.market, settings.venue);
  const ingest = broker && roles?.createIngest(context, gateway, broker);
  // A pattern waits for the exchange's listing, and a signal must not.
  await Promise.race([upstream.load(settings.symbols), aborted(context.stop)]);
  await gateway.listen();
  ingest?.start();
  upstream.start();

  const failure = await Promise.race([aborted(context.stop), ...(orders ? [orders.broken] : [])]);
  await gateway.close();
  await ingest?.close();
  upstream.close();
  await recorder?.close();
  await demo?.close();
  if (failure) throw failure;
}

function count(symbols: string[]): string {
  return symbols.length <= 5 ? symbols.join(', ') : `${symbols.length} symbols`;
}
