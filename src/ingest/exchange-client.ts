import { on, once } from 'node:events';
import { WebSocket } from 'ws';
import type { Problem } from '../core/market/status.js';
import type { ExchangeApi, RestRequest } from '../exchanges/adapter.js';
import { isRecord, tryParseJson } from '../util/json.js';
import { Lane, type Steps, Turns } from '../util/turns.js';
import { readUpgradeRefusal } from './transport/connection.js';
import type { LinesOptions } from './transport/lines.js';
import { describeNetworkError } from './transport/network.js';
import type { RestClient } from './transport/rest-client.js';
import { CHECK_SHARE } from './transport/weight-budget.js';

const TIMEOUT_MS = 10_000;
const MAX_MESSAGE_BYTES = 16 * 2 ** 20;

/** Why a request got no good answer, and how long the exchange wants to be left alone. */
export class RequestError extends Error {
  constructor(
    readonly problem: Problem,
    readonly waitMs: number = 0,
  ) {
    super(problem.detail);
  }
}

/** Makes an adapter's requests, over REST or a stream. It rejects them only with a `RequestError`. */
export class ExchangeClient implements ExchangeApi {
  private readonly lane = new Lane(new Turns());
  private readonly pending = new Set<AbortController>();

  constructor(
    private readonly rest: RestClient,
    private readonly streams: LinesOptions,
  ) {}

  async get(request: RestRequest): Promise<{ body: unknown; receivedAt: number }> {
    const { rest } = this;
    if (!rest.budget.hasRoom(request.weight ?? 0, CHECK_SHARE)) throw new RequestError(rest.whyNoRoom);
    const result = await rest.get(request);
    if ('problem' in result) throw new RequestError(result.problem);
    return { body: result.value, receivedAt: result.receivedAt };
  }

  async ask(request: string, isAnswer: (message: Record<string, unknown>) => boolean): Promise<unknown> {
    const { addresses, attempts, restrictedLocation } = this.streams;
    const [{ wsUrl, agent, firewall }] = addresses;
    if (!attempts.take(false, performance.now()))
      throw new RequestError({ reason: 'rate-limited', detail: 'too many connections were opened lately' });
    const abort = new AbortController();
    const { signal } = abort;
    const timer = setTimeout(() => abort.abort(), TIMEOUT_MS);
    this.pending.add(abort);
    const socket = new WebSocket(wsUrl, { agent, maxPayload: MAX_MESSAGE_BYTES });
    socket.on('error', () => undefined);
    socket.on('close', () => socket.emit('error', new Error('it closed the connection')));
    socket.on('unexpected-response', (_, response) => {
      const { problem, waitMs } = readUpgradeRefusal(response, { firewall, restrictedLocation });
      socket.emit('error', new RequestError(problem, waitMs));
    });
    try {
      await once(socket, 'open', { signal });
      socket.send(request);
      for await (const [bytes] of on(socket, 'message', { signal })) {
        const message = tryParseJson(String(bytes));
        if (isRecord(message) && isAnswer(message)) return message;
      }
      return undefined;
    } catch (error) {
      if (error instanceof RequestError) throw error;
      const cause = signal.aborted ? `no answer within ${TIMEOUT_MS / 1000} s` : error;
      throw new RequestError({ reason: 'disconnected', detail: describeNetworkError(wsUrl, cause) });
    } finally {
      clearTimeout(timer);
      this.pending.delete(abort);
      socket.terminate();
    }
  }

  inSteps<T>(steps: Steps<T>): Promise<T> {
    return this.lane.run(steps);
  }

  close(): void {
    for (const abort of this.pending) abort.abort();
    this.rest.close();
  }
}
