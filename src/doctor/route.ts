// Tries the way to one host, a step at a time, through the agent that the gateway's own traffic would use.
import dns from 'node:dns';
import { once } from 'node:events';
import http, { type ClientRequest } from 'node:http';
import https from 'node:https';
import { isIP, type Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { promisify } from 'node:util';
import { agentFor, type ProxyLookup } from '../ingest/transport/network.js';
import { errorCode, errorMessage, quote } from '../util/text.js';
import { aborted } from '../util/time.js';
import { ADVICE } from './advice.js';
import { hasFailed, type Step } from './step.js';

const NO_ANSWER = 'no answer';

/** Stops at the first step that fails. It sends no request, and gives up when `signal` aborts. */
export async function tryRoute(origin: string, proxyFor: ProxyLookup, signal: AbortSignal): Promise<Step[]> {
  const url = new URL(origin);
  const proxyUrl = proxyFor(url.href);
  const proxy = proxyUrl ? new URL(proxyUrl) : undefined;
  const resolved = await resolve(url, proxy, signal);
  if (hasFailed(resolved)) return [resolved];

  const agent = agentFor(url.href, proxyFor);
  const isSecure = url.protocol === 'https:';
  // A certificate that is not trusted is judged below, where its issuer can be named.
  const request = (isSecure ? https : http).request(url, { agent, rejectUnauthorized: false });
  request.on('error', () => undefined);
  try {
    const { step, socket } = await connect(request, url, proxy, signal);
    if (!socket) return [resolved, step];
    if (socket instanceof TLSSocket && isSecure)
      return [resolved, step, await shakeHands(socket, url, signal)];
    return [resolved, step, { step: 'tls', result: 'skipped', detail: `${url.host} is used without TLS` }];
  } finally {
    request.destroy();
    agent.destroy();
  }
}

/** Behind a proxy, only the proxy's own name is resolved here. */
async function resolve(url: URL, proxy: URL | undefined, signal: AbortSignal): Promise<Step> {
  const name = (proxy ?? url).hostname.replace(/^\[|\]$/g, '');
  const subject = proxy ? `the proxy ${name}` : name;
  const rest = proxy ? `, and it resolves ${url.hostname}` : '';
  if (isIP(name)) return { step: 'dns', result: 'skipped', detail: `${subject} needs no lookup${rest}` };
  try {
    const found = await Promise.race([promisify(dns.lookup)(name, { all: true }), aborted(signal)]);
    if (!found) throw new Error(NO_ANSWER);
    const addresses = found.slice(0, 2).map(({ address }) => address);
    return { step: 'dns', result: 'ok', detail: `${subject} is at ${addresses.join(' and ')}${rest}` };
  } catch (error) {
    const advice = proxy ? ADVICE.noProxyName : ADVICE.noName;
    return {
      step: 'dns',
      result: 'failed',
      detail: `cannot resolve ${subject} (${errorMessage(error)})`,
      advice,
    };
  }
}

async function connect(
  request: ClientRequest,
  { host }: URL,
  proxy: URL | undefined,
  signal: AbortSignal,
): Promise<{ step: Step; socket?: Socket }> {
  const step = proxy ? 'proxy' : 'tcp';
  const way = proxy ? `${host} through the proxy ${proxy.host}` : host;
  let status: number | undefined;
  request.once('proxyConnect', ({ statusCode }: { statusCode: number }) => (status = statusCode));
  try {
    const [socket] = (await once(request, 'socket', { signal })) as [Socket];
    if (!proxy && socket.connecting) await once(socket, 'connect', { signal });
    return { step: { step, result: 'ok', detail: `connected to ${way}` }, socket };
  } catch (error) {
    const cause = signal.aborted ? NO_ANSWER : errorMessage(error);
    const advice = proxy ? adviceForProxy(status, error) : ADVICE.noRoute;
    return { step: { step, result: 'failed', detail: `cannot connect to ${way} (${cause})`, advice } };
  }
}

/** `status` is the proxy's answer, if it gave one. */
function adviceForProxy(status: number | undefined, error: unknown): string {
  if (status === 407) return ADVICE.proxyLogin;
  if (status !== undefined) return status >= 500 ? ADVICE.proxyCutOff : ADVICE.proxyForbids;
  const message = errorMessage(error);
  if (message.includes('certificate')) return ADVICE.untrusted;
  return message.startsWith('connect ') ? ADVICE.proxyDown : ADVICE.proxySilent;
}

async function shakeHands(socket: TLSSocket, { host }: URL, signal: AbortSignal): Promise<Step> {
  const fail = (detail: string, advice: string): Step => ({ step: 'tls', result: 'failed', detail, advice });
  try {
    await once(socket, 'secureConnect', { signal });
  } catch (error) {
    const cause = signal.aborted ? NO_ANSWER : (errorCode(error) ?? errorMessage(error));
    return fail(`no handshake with ${host} (${cause})`, ADVICE.noTls);
  }
  const { issuer = '', validFrom = '', validTo = '' } = socket.getPeerX509Certificate() ?? {};
  const certificate = `the certificate of ${host}, issued by ${quote(issuer.replaceAll('\n', ', '), 120)},`;
  if (socket.authorized) return { step: 'tls', result: 'ok', detail: `${certificate} is trusted` };
  // In spite of its type, this is a code such as CERT_HAS_EXPIRED.
  const code = String(socket.authorizationError);
  if (code === 'CERT_HAS_EXPIRED' || code === 'CERT_NOT_YET_VALID') {
    const dates = `is valid from ${validFrom} to ${validTo}, and this machine's time is ${new Date().toISOString()}`;
    return fail(`${certificate} ${dates}`, ADVICE.certificateDates);
  }
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID')
    return fail(`${certificate} is for another name`, ADVICE.otherName);
  return fail(`${certificate} is not trusted (${code})`, ADVICE.untrusted);
}
