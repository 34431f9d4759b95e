import { on, once } from 'node:events';
import { WebSocket } from 'ws';
import type { Problem } from '../../core/market/status.js';
import type { StreamRequest } from '../../exchanges/adapter.js';
import { isRecord, tryParseJson } from '../../util/json.js';
import { quote } from '../../util/text.js';
import { USER_AGENT } from './http-get.js';
import type { LinesOptions } from './lines.js';
import { describeNetworkError } from './network.js';
import { readUpgradeRefusal } from './refusal.js';
import type { ConnectionObserver } from './traffic-observer.js';

const TIMEOUT_MS = 10_000;
/** Longer than any time between two listings. */
const IDLE_MS = 90_000;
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

/** A stream connection for one request at a time. It stays open between them, as exchanges limit new connections. */
export class RequestSocket {
  private open: { socket: WebSocket; observer: ConnectionObserver | undefined } | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly options: LinesOptions) {}

  /** Rejects only with a `RequestError`, and then has closed the connection. */
  async ask({ subscribe, unsubscribe, isAnswer, errorIn }: StreamRequest): Promise<unknown> {
    const { addresses, faults } = this.options;
    const isReused = this.open !== undefined;
    const { socket, observer } = (this.open ??= this.connect());
    this.after(TIMEOUT_MS, () => socket.emit('error', new Error(`no answer within ${TIMEOUT_MS / 1000} s`)));
    const messages = on(socket, 'message');
    try {
      if (!isReused) await once(socket, 'open');
      for (const text of isReused ? [unsubscribe, subscribe] : [subscribe]) {
        observer?.onSent(text);
        socket.send(text);
      }
      for await (const [bytes] of messages) {
        const message = tryParseJson(String(bytes));
        if (!isRecord(message)) continue;
        const error = errorIn(message);
        if (error !== undefined) {
          faults.counts.refusals.subscription++;
          throw new RequestError({ reason: 'disconnected', detail: `it was refused: ${quote(error, 200)}` });
        }
        if (!isAnswer(message)) continue;
        this.after(IDLE_MS, () => this.close());
        return message;
      }
      return undefined;
    } catch (error) {
      const detail = describeNetworkError(addresses[0].wsUrl, error);
      const failure =
        error instanceof RequestError ? error : new RequestError({ reason: 'disconnected', detail });
      this.close(failure.message);
      throw failure;
    }
  }

  close(cause?: string): void {
    const { open } = this;
    clearTimeout(this.timer);
    this.open = undefined;
    open?.observer?.onClose(cause);
    open?.socket.terminate();
  }

  private connect(): NonNullable<RequestSocket['open']> {
    const { options } = this;
    const [address] = options.addresses;
    if (!options.attempts.take(false, performance.now()))
      throw new RequestError({ reason: 'rate-limited', detail: 'too many connections were opened lately' });
    const observer = options.observer?.onConnect(address.wsUrl, 'listing');
    const socket = new WebSocket(address.wsUrl, {
      agent: address.agent,
      maxPayload: MAX_MESSAGE_BYTES,
      headers: USER_AGENT,
    });
    socket.on('message', (bytes: Buffer) => observer?.onFrame(bytes));
    socket.on('close', () => socket.emit('error', new Error('it closed the connection')));
    socket.on('error', (error) => this.open?.socket === socket && this.close(error.message));
    socket.on('unexpected-response', (_, response) => {
      void readUpgradeRefusal(response, { ...options, ...address }).then(({ problem, waitMs }) =>
        socket.emit('error', new RequestError(problem, waitMs)),
      );
    });
    return { socket, observer };
  }

  private after(ms: number, run: () => void): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(run, ms);
  }
}
