import type { Logger } from 'pino';
import { getProxyForUrl } from 'proxy-from-env';
import type { Market } from '../core/market/market.js';
import { type VenueName, VENUES } from '../exchanges/registry.js';
import { Upstream } from '../ingest/upstream.js';
import type { Addresses } from '../exchanges/adapter.js';
import { joinObservers, type TrafficObserver } from '../ingest/transport/traffic-observer.js';
import type { Secrets } from '../util/secrets.js';
import { DemoExchanges } from './demo-exchanges.js';
import type { Settings } from './settings/settings.js';

export interface UpstreamExtras {
  /** Makes events carry their bytes, for `--record`. */
  keepsFrames?: boolean;
  /** Each makes what sees a venue's traffic. */
  observers?: ((venue: VenueName) => TrafficObserver)[];
  /** Is told the URLs of each venue and of its proxies, before any is contacted. */
  secrets?: Secrets;
}

/** The exchanges that the settings name, not started yet. Close `demo` after `upstream`. */
export function createUpstream(
  market: Market,
  settings: Settings,
  log: Logger,
  { keepsFrames = false, observers = [], secrets }: UpstreamExtras = {},
): { upstream: Upstream; demo: DemoExchanges | undefined } {
  const demo = settings.demo ? new DemoExchanges(settings) : undefined;
  const upstream = new Upstream(market, {
    defaultVenue: settings.venue,
    async addressesOf(venue) {
      const { restUrl, wsUrl } = demo ? await demo.start(venue) : addressesOf(venue, settings);
      for (const url of [restUrl, wsUrl]) secrets?.addUrl(url);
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
    decoder: settings.decoder,
    keepsFrames,
    maxLagMs: settings.maxLag * 1000,
    staleAfterMs: settings.staleAfter * 1000,
    connectionMaxAgeMs: settings.connectionMaxAge * 1000,
    auditIntervalMs: settings.auditInterval * 1000,
    proxyFor(url) {
      const proxy = demo ? '' : getProxyForUrl(url);
      secrets?.addUrl(proxy);
      return proxy;
    },
    observerOf:
      observers.length > 0 ? (venue) => joinObservers(observers.map((make) => make(venue))) : undefined,
    log,
  });
  market.spellings = settings.spellings ?? [];
  if (demo) market.provenance = 'simulated';
  else if (settings.restUrl ?? settings.wsUrl ?? settings.venues) market.provenance = 'custom';
  return { upstream, demo };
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
