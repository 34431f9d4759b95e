import type { AgentOptions, ClientRequest } from 'node:http';
import type { Socket } from 'node:net';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { UsageError } from '../../util/usage-error.js';

/** Just before requests and handshakes give up, so that the proxy is named as the cause. */
const TUNNEL_TIMEOUT_MS = 9000;

type ConnectOptions = Parameters<HttpsProxyAgent<string>['connect']>[1];

/**
 * Goes through an HTTP proxy. The plain agent passes a proxy's refusal off as the exchange's reply, and keeps
 * its socket to a silent proxy for ever.
 */
export class TunnelAgent extends HttpsProxyAgent<string> {
  private readonly opening = new Set<AbortController>();

  constructor(proxy: string, options: AgentOptions) {
    // The value is not shown, because it may hold a password.
    if (!URL.canParse(proxy) || !/^https?:/i.test(proxy)) {
      throw new UsageError(
        'The proxy in HTTPS_PROXY, HTTP_PROXY or ALL_PROXY is not an HTTP proxy. Write it as http://HOST:PORT',
      );
    }
    super(proxy, options);
  }

  override async connect(request: ClientRequest, options: ConnectOptions): Promise<Socket> {
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), TUNNEL_TIMEOUT_MS);
    this.opening.add(deadline);
    let status = 0;
    request.once('proxyConnect', ({ statusCode }: { statusCode: number }) => (status = statusCode));
    // Read before `connect` first waits, so each tunnel has its own.
    Object.assign(this.connectOpts, { signal: deadline.signal });
    try {
      const socket = await super.connect(request, options);
      if (status === 200) return socket;
      socket.destroy();
      throw new Error(`the proxy ${this.proxy.host} answered HTTP ${status}`);
    } catch (error) {
      throw deadline.signal.aborted ? new Error(`the proxy ${this.proxy.host} does not answer`) : error;
    } finally {
      clearTimeout(timer);
      this.opening.delete(deadline);
    }
  }

  /** A tunnel that is not open yet is in no pool, and would keep the process running. */
  override destroy(): void {
    for (const deadline of this.opening) deadline.abort();
    super.destroy();
  }
}
