import http from 'node:http';
import https from 'node:https';
import { ADDRESS_TIMEOUT_MS } from '../../util/far-hosts.js';
import { errorCode, errorMessage } from '../../util/text.js';
import { TunnelAgent } from './tunnel-agent.js';

/** The proxy for an `http:` or `https:` URL, or the empty string for none. */
export type ProxyLookup = (url: string) => string;

const NO_NETWORK = new Set([
  'ENOTFOUND',
  'EAI_AGAIN',
  'ENETUNREACH',
  'EHOSTUNREACH',
  'ECONNREFUSED',
  'ETIMEDOUT',
]);

const AGENT_OPTIONS = {
  keepAlive: true,
  // A burst of checks can open hundreds of connections, which must not keep their open files.
  maxFreeSockets: 16,
  autoSelectFamilyAttemptTimeout: ADDRESS_TIMEOUT_MS,
};

/** One way out for REST and streams alike. Certificates are verified, as Node does by default. */
export function agentFor(baseUrl: string, proxyFor: ProxyLookup): http.Agent {
  const url = baseUrl.replace(/^ws/i, 'http');
  const proxy = proxyFor(url);
  if (proxy) return new TunnelAgent(proxy, AGENT_OPTIONS);
  return new (new URL(url).protocol === 'https:' ? https : http).Agent(AGENT_OPTIONS);
}

/** Call when a request fails. What cut its connection has likely cut the idle ones, and each would cost a timeout. */
export function emptyPool({ freeSockets }: http.Agent): void {
  for (const socket of Object.values(freeSockets).flat()) socket?.destroy();
}

export function describeNetworkError(url: string, error: unknown): string {
  const failure = `cannot reach ${new URL(url).host} (${errorMessage(error)})`;
  return NO_NETWORK.has(errorCode(error) ?? '') ? `${failure}. ${NO_NETWORK_HINT}` : failure;
}

export const NO_NETWORK_HINT = 'Check the network and HTTPS_PROXY, or try depthgate offline with --demo';
