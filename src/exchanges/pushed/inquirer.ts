import { on, once } from 'node:events';
import type { Agent, IncomingMessage } from 'node:http';
import { WebSocket } from 'ws';
import type { Problem } from '../../core/market/status.js';
import { isRecord, tryParseJson } from '../../util/json.js';
import type { Attempts } from '../link/attempts.js';
import { Firewall, FIREWALL_STATUS } from '../link/firewall.js';
import { httpGet, retryAfterSeconds } from '../link/http-get.js';
import { agentFor, describeNetworkError, emptyPool, type ProxyLookup, refusalOf } from '../link/network.js';
import type { Inquirer } from './protocol.js';

const TIMEOUT_MS = 10_000;
const MAX_MESSAGE_BYTES = 16 * 2 ** 20;

/** Why there is no listing, and how long the exchange wants to be left alone. */
export class ListingError extends Error {
  constructor(
    readonly problem: Problem,
    readonly waitMs: number = 0,
  ) {
    super(problem.detail);
  }
}

export interface InquirerOptions {
  restUrl: string;
  streamUrl: string;
  attempts: Attempts;
  proxyFor: ProxyLookup;
}

/** Fetches an exchange's listing, over REST or a stream. It rejects only with a `ListingError`. */
export class ListingClient implements Inquirer {
  private readonly agents: Record<'rest' | 'stream', Agent>;
  private readonly firewall: Firewall;
  private readonly pending = new Set<AbortController>();

  constructor(private readonly options: InquirerOptions) {
    const { restUrl, streamUrl, proxyFor } = options;
    this.agents = { rest: agentFor(restUrl, proxyFor), stream: agentFor(streamUrl, proxyFor) };
    this.firewall = new Firewall(restUrl);
  }

  get(path: string): Promise<unknown> {
    const url = this.options.restUrl + path;
    return this.inTime(url, async (signal) => {
      const reply = await httpGet(new URL(url), this.agents.rest, signal);
      const text = await reply.text();
      if (reply.status !== 200) throw this.refusal(reply.status, reply.headers);
      this.firewall.pass();
      return tryParseJson(text);
    });
  }

  ask(request: string, isAnswer: (message: Record<string, unknown>) => boolean): Promise<unknown> {
    const { streamUrl, attempts } = this.options;
    return this.inTime(streamUrl, async (signal) => {
      if (!attempts.take(false, performance.now()))
        throw new ListingError({ reason: 'rate-limited', detail: 'too many connections were opened lately' });
      const socket = new WebSocket(streamUrl, { agent: this.agents.stream, maxPayload: MAX_MESSAGE_BYTES });
      socket.on('error', () => undefined);
      socket.on('close', () => socket.emit('error', new Error('it closed the connection')));
      socket.on('unexpected-response', (_, { statusCode = 0, headers }) =>
        socket.emit('error', this.refusal(statusCode, headers)),
      );
      try {
        await once(socket, 'open', { signal });
        socket.send(request);
        for await (const [bytes] of on(socket, 'message', { signal })) {
          const message = tryParseJson(String(bytes));
          if (isRecord(message) && isAnswer(message)) return message;
        }
        return undefined;
      } finally {
        socket.terminate();
      }
    });
  }

  close(): void {
    for (const abort of this.pending) abort.abort();
    for (const agent of Object.values(this.agents)) agent.destroy();
  }

  private async inTime(url: string, work: (signal: AbortSignal) => Promise<unknown>): Promise<unknown> {
    const abort = new AbortController();
    const timer = setTimeout(() => abort.abort(), TIMEOUT_MS);
    this.pending.add(abort);
    try {
      return await work(abort.signal);
    } catch (error) {
      if (error instanceof ListingError) throw error;
      emptyPool(this.agents.rest);
      const cause = abort.signal.aborted ? `no listing within ${TIMEOUT_MS / 1000} s` : error;
      throw new ListingError({ reason: 'disconnected', detail: describeNetworkError(url, cause) });
    } finally {
      clearTimeout(timer);
      this.pending.delete(abort);
    }
  }

  private refusal(status: number, headers: IncomingMessage['headers']): ListingError {
    const { firewall } = this;
    const asked = retryAfterSeconds(headers) ?? 0;
    return status === FIREWALL_STATUS
      ? new ListingError(firewall.problem, firewall.block(asked) * 1000)
      : new ListingError(refusalOf('the listing', status), asked * 1000);
  }
}
