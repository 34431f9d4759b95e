import { getProxyForUrl } from 'proxy-from-env';
import { Upstream } from '../exchanges/upstream.js';
import type { Addresses } from '../exchanges/venue.js';
import { type VenueName, VENUES } from '../exchanges/registry.js';
import type { Settings } from './settings/settings.js';
import { keepingFrames, Recorder } from '../recording/recorder.js';
import { aborted } from '../util/time.js';
import type { Context } from './context.js';
import { DemoExchanges } from './demo-exchanges.js';
import { createGateway } from './gateway.js';

export async function serve(context: Context): Promise<void> {
  const { settings, log } = context;
  const roles = settings.role === 'standalone' ? undefined : await import('./roles.js');
  if (roles && settings.role === 'edge') return roles.serveEdge(context);
  const { ordersDir } = settings;
  const orders =
    ordersDir === undefined ? undefined : await (await import('./orders.js')).openOrders(ordersDir, context);
  const recorder = settings.record === undefined ? undefined : await Recorder.create(settings.record, log);
  const demo = settings.demo ? new DemoExchanges(settings) : undefined;
  if (demo) log.warn('Demo mode: all prices are simulated. None comes from an exchange');
  log.info(`Following ${count(settings.symbols)}`);

  const broker = roles?.brokerOf(context);
  const compat = settings.compat
    ? new (await import('../compat/compat.js')).Compat({
        upstream: (): Upstream => upstream,
        idleMs: settings.compatIdle * 1000,
      })
    : undefined;
  const gateway = await createGateway(context, { recorder, broker, orders, compat });
  if (demo) gateway.market.provenance = 'simulated';
  else if (settings.restUrl ?? settings.wsUrl ?? settings.venues) gateway.market.provenance = 'custom';
  recorder?.follow(gateway.market, settings.venue);
  const ingest = broker && roles?.createIngest(context, gateway, broker);
  const upstream = new Upstream(gateway.market, {
    defaultVenue: settings.venue,
    async addressesOf(venue) {
      const { restUrl, wsUrl } = demo ? await demo.start(venue) : addressesOf(venue, settings);
      log.info(
        { venue, rest: new URL(restUrl).host, streams: new URL(wsUrl).host },
        `Using the venue ${venue}`,
      );
      return { restUrl, wsUrl };
    },
    maxBooks: settings.maxBooks,
    streams: settings.streams,
    lines: settings.lines,
    updateSpeed: settings.updateSpeed,
    snapshotDepth: settings.snapshotDepth ?? Infinity,
    decoderOf: ({ decoders: { [settings.decoder]: decode } }) => (recorder ? keepingFrames(decode) : decode),
    maxLagMs: settings.maxLag * 1000,
    staleAfterMs: settings.staleAfter * 1000,
    connectionMaxAgeMs: settings.connectionMaxAge * 1000,
    auditIntervalMs: settings.auditInterval * 1000,
    proxyFor: demo ? () => '' : getProxyForUrl,
    log,
  });
  await upstream.load(settings.symbols);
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

/** `--rest-url` and `--ws-url` are those of `--venue`, and go before its entry in `venues`. */
function addressesOf(venue: VenueName, settings: Settings): Addresses {
  const own = venue === settings.venue ? settings : undefined;
  const listed = settings.venues?.[venue];
  return {
    restUrl: own?.restUrl ?? listed?.restUrl ?? VENUES[venue].restUrl,
    wsUrl: own?.wsUrl ?? listed?.wsUrl ?? VENUES[venue].wsUrl,
  };
}

function count(symbols: string[]): string {
  return symbols.length <= 5 ? symbols.join(', ') : `${symbols.length} symbols`;
}
