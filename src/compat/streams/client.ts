import type { Logger } from 'pino';
import type { Session } from '../../outputs/feed/feed.js';
import { BYTES_PER_EXTRA_MESSAGE, CLOSE, MAX_MESSAGES } from '../../outputs/feed/protocol.js';
import type { Subscriber } from '../../outputs/feed/subscriber.js';
import { HttpError } from '../../outputs/http/errors.js';
import { inOneStep, type Steps } from '../../util/turns.js';
import type { Receiver, Style } from './channel.js';
import { CODES, type ControlError, describeLimit, parseRequest, type Request } from './control.js';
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

type Answer = (outcome: { result: unknown } | { error: ControlError }) => void;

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
      // ccxt takes an error that is not nested for a success.
      this.inOrder(message.length, () =>
        this.carryOut(request, (outcome) => this.subscriber.reply({ ...outcome, id })),
      );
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
    subscriber.queue(frame);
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

  private async carryOut(request: Request | ControlError, answer: Answer): Promise<void> {
    if ('code' in request) return answer({ error: request });
    switch (request.method) {
      case 'SUBSCRIBE':
        return this.subscribe(request.names, answer);
      case 'UNSUBSCRIBE':
        await this.subscriber.run(this.leave(request.names));
        return answer({ result: null });
      case 'LIST_SUBSCRIPTIONS':
        return this.subscriber.run(inOneStep(() => answer({ result: [...this.subscriptions.keys()] })));
      case 'GET_PROPERTY':
        return answer({ result: this.style.isCombined });
      case 'SET_PROPERTY':
        this.style.isCombined = request.isCombined;
        return answer({ result: null });
    }
  }

  private async subscribe(names: string[], answer: Answer): Promise<void> {
    const { streams, maxSubscriptions } = this.options;
    const added = [...new Set(names)].filter((name) => !this.subscriptions.has(name));
    if (this.subscriptions.size + added.length > maxSubscriptions)
      return answer({ error: { code: CODES.tooMany, msg: describeLimit(maxSubscriptions) } });
    try {
      const reserved = await streams.reserve(added);
      await this.subscriber.run(
        inOneStep(() => {
          answer({ result: null });
          this.join(reserved);
        }),
      );
    } catch (error) {
      if (!(error instanceof HttpError)) throw error;
      answer({ error: { code: CODES.badRequest, msg: error.message } });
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
