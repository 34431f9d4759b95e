import type { Logger } from 'pino';
import type { FreshnessLimits } from '../../core/freshness/limits.js';
import type { SenderClock } from '../../core/freshness/sender-clock.js';
import type { Adapter } from '../../exchanges/adapter.js';
import { Attempts } from './attempts.js';
import { FaultLog } from './fault-log.js';
import { Firewall } from './firewall.js';
import type { LinesOptions } from './lines.js';
import { agentFor, type ProxyLookup } from './network.js';
import type { TrafficObserver } from './traffic-observer.js';

/** On one connection, where the exchange has no limit of its own. */
const MESSAGES_PER_SECOND = 200;
const PATIENCE_MS = { least: 2000, most: 10_000 };

export interface StreamSettings {
  wsUrl: string;
  /** Connections that carry each stream at once. */
  lines: number;
  staleAfterMs: number;
  connectionMaxAgeMs: number;
  proxyFor: ProxyLookup;
  log: Logger;
  observer?: TrafficObserver;
}

/** What all stream connections to a venue share. */
export function linesOptionsFor(
  adapter: Adapter,
  { wsUrl, lines, staleAfterMs, connectionMaxAgeMs, proxyFor, log, observer }: StreamSettings,
  limits: FreshnessLimits,
  clock: SenderClock,
): LinesOptions {
  const { streamPath } = adapter;
  // Whoever names an address wants no other to be contacted.
  const secondWsUrl = (wsUrl === adapter.wsUrl ? adapter.secondWsUrl : undefined) ?? wsUrl;
  const urls = [wsUrl, secondWsUrl].map((url) => (url.endsWith(streamPath) ? url : url + streamPath));
  const firewall = new Firewall(urls[0]);
  return {
    addresses: urls.slice(0, lines).map((url) => ({
      wsUrl: url,
      agent: agentFor(url, proxyFor),
      firewall: url === urls[0] ? firewall : new Firewall(url),
    })),
    restrictedLocation: adapter.rest?.restrictedLocation,
    limits,
    clock,
    messagesPerSecond: adapter.limits.messagesPerSecond ?? MESSAGES_PER_SECOND,
    staleAfterMs,
    patienceMs: Math.min(Math.max(staleAfterMs, PATIENCE_MS.least), PATIENCE_MS.most),
    maxAgeMs: connectionMaxAgeMs,
    minOverlapMs: limits.catchUpMs,
    attempts: new Attempts(adapter.limits.attempts),
    wantsCompression: adapter.offersCompression ?? false,
    faults: new FaultLog(log),
    log,
    observer,
  };
}
