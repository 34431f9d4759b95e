import type { Logger } from 'pino';
import type { Session } from '../../outputs/feed/feed.js';
import { BYTES_PER_EXTRA_MESSAGE, CLOSE, MAX_MESSAGES } from '../../outputs/feed/protocol.js';
import type { Subscriber } from '../../outputs/feed/subscriber.js';
import { HttpError } from '../../outputs/http/errors.js';
import { inOneStep, type Steps } from '../../util/turns.js';
import type { Receiver, Style } from './channel.js';
import {
  CODES,
  type ControlError,
  describeLimit,
  parseRequest,
  type Request,
  type RequestId,
} from './control.js';
import type { Reserved, Streams } from './streams.js';

/** "Service restart": the client is welcome back at once. */
const START_OVER = 1012;
const MAX_REASON_BYTES = 123;
const MAX_WAITING_BYTES = MAX_MESSAGES * BYTES_PER_EXTRA_MESSAGE;

export interface ClientOptions {
  streams: Streams;
  style: Style;
  maxSubscriptions: number;
  /** How long it may stay behind. */
  patienceMs: number;
  log: Logger;
}

/** The members of a reply, and the streams that start with it. */
type Outcome = ({ result: unknown } | { error: ControlError }) & { reserved?: Reserved[] };

/** One socket of a program that was written for Binance. */
export class StreamClient implements Session, Receiver {
  readonly style: Style;
  private readonly subscriptions = new Map<string, Reserved>();
  /** Its requests, which are answered in order although one may have to wait for the exchange. */
  private requests = Promise.resolve();
  private waitingBytes = 0;
  private behindSince = Infinity;

  constructor(
    private readonly subscriber: Subscriber,
    private readonly options: ClientOptions,
  ) {
    this.style = options.style;
  }

  /** Starts streams at once. A client asks for its snapshots as soon as it is told that it has them. */
  join(reserved: Reserved[]): void {
    for (const stream of reserved) {
      if (this.subscriber.isOpen) {
        this.subscriptions.set(stream.name, stream);
        stream.join(this);
      } else {
        stream.release();
      }
    }
  }

  answer(message: string): Steps {
    return inOneStep(() => {
      const { id, request } = parseRequest(message);
      this.inOrder(message.length, () => this.carryOut(id, request));
    });
  }

  end(): Steps {
    return this.leave([...this.subscriptions.keys()]);
  }

  /** No event stands for those before it, so none can be held back. A client that stays behind has to start over. */
  deliver(frame: Buffer): void {
    const { subscriber } = this;
    if (!subscriber.isOpen) return;
    if (subscriber.isBehind) {
      const now = subscriber.outbox.clock.now();
      this.behindSince = Math.min(this.behindSince, now);
      if (now - this.behindSince > this.options.patienceMs)
        return subscriber.closeAsStalled('the client fell behind its streams');
    } else {
      this.behindSince = Infinity;
    }
    subscriber.deliverAnyway(frame);
  }

  startOver(reason: string): boolean {
    const { subscriber } = this;
    if (!subscriber.isOpen) return false;
    subscriber.outbox.flush();
    const { read } = new TextEncoder().encodeInto(reason, new Uint8Array(MAX_REASON_BYTES));
    subscriber.close(START_OVER, reason.slice(0, read));
    return true;
  }

  private inOrder(length: number, work: () => Promise<void>): void {
    const { subscriber } = this;
    const bytes = Math.max(length, BYTES_PER_EXTRA_MESSAGE);
    this.waitingBytes += bytes;
    if (this.waitingBytes > MAX_WAITING_BYTES)
      return subscriber.close(CLOSE.abuse, 'too many requests wait for an answer');
    this.requests = this.requests
      .then(() => (subscriber.isOpen ? work() : undefined))
      .catch((error: unknown) => {
        this.options.log.error({ err: error }, "A stream client's request failed");
        this.startOver('something went wrong. The log has the cause');
      })
      .finally(() => (this.waitingBytes -= bytes));
  }

  private async carryOut(id: RequestId, request: Request | ControlError): Promise<void> {
    const outcome: Outcome = 'code' in request ? { error: request } : await this.outcomeOf(request);
    const { reserved = [], ...reply } = outcome;
    await this.subscriber.run(
      inOneStep(() => {
        // ccxt takes an error that is not nested for a success.
        this.subscriber.reply({ ...reply, id });
        this.join(reserved);
      }),
    );
  }

  private async outcomeOf(request: Request): Promise<Outcome> {
    switch (request.method) {
      case 'SUBSCRIBE':
        return this.reserve(request.names);
      case 'UNSUBSCRIBE':
        await this.subscriber.run(this.leave(request.names));
        return { result: null };
      case 'LIST_SUBSCRIPTIONS':
        return { result: [...this.subscriptions.keys()] };
      case 'GET_PROPERTY':
        return { result: this.style.isCombined };
      case 'SET_PROPERTY':
        this.style.isCombined = request.isCombined;
        return { result: null };
    }
  }

  private async reserve(names: string[]): Promise<Outcome> {
    const { streams, maxSubscriptions } = this.options;
    const added = [...new Set(names)].filter((name) => !this.subscriptions.has(name));
    if (this.subscriptions.size + added.length > maxSubscriptions)
      return { error: { code: CODES.tooMany, msg: describeLimit(maxSubscriptions) } };
    try {
      return { result: null, reserved: await streams.reserve(added) };
    } catch (error) {
      if (!(error instanceof HttpError)) throw error;
      return { error: { code: CODES.badRequest, msg: error.message } };
    }
  }

  private *leave(names: string[]): Steps {
    for (const name of names) {
      this.subscriptions.get(name)?.release();
      this.subscriptions.delete(name);
      yield;
    }
  }
}
