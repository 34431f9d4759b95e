import { once } from 'node:events';
import type { Duplex } from 'node:stream';
import type { WebSocket } from '@fastify/websocket';
import type { Market } from '../../core/market/market.js';
import { atMost } from '../../util/time.js';
import type { Steps } from '../../util/turns.js';
import { Inbox } from './inbox.js';
import { Lockstep } from './lockstep.js';
import { Outbox } from './outbox.js';
import { CLOSE, type FeedError, type FeedRequest, parseMessage, parseQuery } from './protocol.js';
import { Subscriber } from './subscriber.js';
import { Subscriptions } from './subscriptions.js';

const CLOSE_HANDSHAKE_MS = 2000;
const PINGS_PER_TIMEOUT = 3;
const DRAINING = { type: 'draining' };

export interface FeedOptions {
  maxClients: number;
  maxSubscriptions: number;
  /** How long a client may show no sign of reading. */
  clientTimeoutMs: number;
  /** Above 0, the source waits for so many clients and then for the slowest, and every client gets every event. */
  awaitedClients?: number;
}

/** What is said on one client's socket. Both jobs are done in that client's turn. */
export interface Session {
  answer(message: string): Steps;
  /** Its socket has closed. */
  end(): Steps;
}

/** The WebSocket feed: who is connected, and whether each behaves. */
export class Feed {
  /** Set if there are `awaitedClients`. */
  readonly lockstep: Lockstep | undefined;
  private readonly subscribers = new Set<Subscriber>();
  /** Those that speak the feed's own protocol. */
  private readonly ownSubscribers = new Set<Subscriber>();
  private isDraining = false;
  private readonly subscriptions: Subscriptions;
  private readonly outbox: Outbox;
  private readonly pinger: NodeJS.Timeout;

  constructor(
    private readonly market: Market,
    readonly options: FeedOptions,
  ) {
    const { awaitedClients = 0 } = options;
    const isLossless = awaitedClients > 0;
    this.outbox = new Outbox(isLossless);
    this.subscriptions = new Subscriptions(market, options.maxSubscriptions, isLossless);
    const hasQuorum = (): boolean =>
      [...this.subscribers].filter((subscriber) => this.subscriptions.followsAnything(subscriber)).length >=
      awaitedClients;
    this.lockstep = isLossless ? new Lockstep(this.subscribers, this.outbox, hasQuorum) : undefined;
    this.pinger = setInterval(() => this.checkClients(), options.clientTimeoutMs / PINGS_PER_TIMEOUT).unref();
  }

  get clients(): number {
    return this.subscribers.size;
  }

  get clientsBehind(): number {
    return [...this.subscribers].filter((subscriber) => subscriber.isBehind).length;
  }

  get eventsSent(): number {
    return this.outbox.eventsSent;
  }

  get slowClientsClosed(): number {
    return this.outbox.stalledClients;
  }

  get isFull(): boolean {
    return this.clients >= this.options.maxClients;
  }

  /** Takes on a client. `query` is that of its URL, which may hold a first subscription. */
  accept(webSocket: WebSocket, socket: Duplex, query: Record<string, unknown>): void {
    const subscriber = this.admit(webSocket, socket, (subscriber) => ({
      answer: (message) => this.answer(subscriber, parseMessage(message)),
      end: () => this.subscriptions.removeAll(subscriber),
    }));
    subscriber.handsOver = query.handover === 'true';
    this.ownSubscribers.add(subscriber);
    if (this.isDraining) subscriber.reply(DRAINING);
    const request = parseQuery(query);
    if (request) subscriber.inTurn(this.answer(subscriber, request));
  }

  /** Takes on a client of any protocol, within the feed's limits. */
  admit(webSocket: WebSocket, socket: Duplex, start: (subscriber: Subscriber) => Session): Subscriber {
    const subscriber = new Subscriber(webSocket, socket, this.outbox, this.review);
    const session = start(subscriber);
    this.subscribers.add(subscriber);
    const inbox = new Inbox(subscriber);
    webSocket.on('ping', (payload) => {
      if (inbox.admits(payload)) subscriber.pong(payload);
    });
    webSocket.on('pong', (payload) => {
      if (!subscriber.onPong(payload)) inbox.admits(payload);
    });
    webSocket.on('message', (bytes: Buffer) => {
      inbox.take(bytes, session.answer(bytes.toString()));
    });
    webSocket.on('close', () => {
      subscriber.inTurn(session.end());
      this.subscribers.delete(subscriber);
      this.ownSubscribers.delete(subscriber);
    });
    if (this.lockstep) {
      webSocket.on('pong', this.lockstep.notice).on('close', this.lockstep.notice);
      socket.on('drain', this.lockstep.notice);
    }
    // Ahead of any data, so that even the slowest reader soon shows whether it echoes pings.
    subscriber.ping();
    return subscriber;
  }

  /** Tells every client, and each that still connects, that the gateway is about to stop. */
  announceDraining(): void {
    this.isDraining = true;
    for (const subscriber of this.ownSubscribers) subscriber.reply(DRAINING);
  }

  /** One for each client that has said that it will move to another gateway. It resolves when the client has left. */
  pendingHandovers(): Promise<unknown>[] {
    return [...this.ownSubscribers]
      .filter(({ handsOver, isOpen }) => handsOver && isOpen)
      .map(({ webSocket }) => new Promise((resolve) => webSocket.once('close', resolve)));
  }

  /** Sends what is due, says goodbye, and cuts off whoever does not answer. */
  async close(): Promise<void> {
    clearInterval(this.pinger);
    this.outbox.clock.stop();
    this.outbox.flush();
    const goodbyes = [...this.subscribers].map((subscriber) => {
      subscriber.close(CLOSE.shutdown, 'shutting down');
      return once(subscriber.webSocket, 'close');
    });
    await atMost(CLOSE_HANDSHAKE_MS, Promise.allSettled(goodbyes));
    for (const { webSocket } of this.subscribers) webSocket.terminate();
  }

  private readonly review = (): void => this.market.review(performance.now());

  private *answer(subscriber: Subscriber, request: FeedRequest | FeedError): Steps {
    yield* subscriber.untilPaid();
    if ('code' in request) subscriber.reply(request);
    else if (request.op === 'ping') subscriber.replyWhenCurrent({ type: 'pong', id: request.id });
    else {
      yield* this.subscriptions.handle(subscriber, request);
      this.lockstep?.noteRequest();
    }
  }

  private checkClients(): void {
    // A backtest may stand at a breakpoint for hours.
    if (this.lockstep) return;
    for (const subscriber of this.subscribers) {
      if (!subscriber.isOpen) continue;
      if (subscriber.unansweredPings++ < PINGS_PER_TIMEOUT) subscriber.ping();
      else subscriber.closeAsStalled();
    }
  }
}
