import {
  createInbox,
  type Msg,
  type NatsConnection,
  type Subscription,
  TimeoutError,
} from '@nats-io/transport-node';
import { LRUCache } from 'lru-cache';
import type { Logger } from 'pino';
import { backoffMs } from '../util/backoff.js';
import { errorMessage } from '../util/text.js';
import { atMost, pause } from '../util/time.js';
import type { Server } from './servers.js';
import { connect } from './transport.js';

const RETRY = { firstMs: 100, maxMs: 2000 };
const SUBSCRIPTION_RETRY = { firstMs: 250, maxMs: 5000 };
/** A refusal that has not been repeated for so long is over. */
const REFUSAL_MEMORY_MS = 2 * SUBSCRIPTION_RETRY.maxMs;
/** One kind of trouble can come with every message, so it is logged only this often. */
const REPEAT_LOG_MS = 60_000;
const MAX_LOGGED_KINDS = 100;
const MAX_QUOTED_LENGTH = 300;
const CONNECT_TIMEOUT_MS = 5000;
const PING_MS = 1000;
/** A broker that takes longer over a ping is given up. That bounds how late messages are, and how many wait to be sent. */
const MAX_PING_MS = 4000;
/** Without this undocumented option, the client cuts a turn's messages into writes of 32 KB. */
const WRITE_TICKS_WHOLE = { pendingLimit: 2 ** 20 };
const CLOSE_TIMEOUT_MS = 1000;
const DEFAULT_MAX_PAYLOAD = 2 ** 20;

type Handler = (message: Msg) => void;

/**
 * A connection to NATS that keeps coming back. Unlike the client's own reconnection, it outlasts a refused
 * password, says why it is down, and keeps nothing to send later, when it would be stale.
 */
export class Broker {
  /** Why there is no connection, once an attempt has failed. */
  failure: string | undefined;
  /** Called when the connection comes or goes, and when `failure` changes. */
  onChange: () => void = () => undefined;
  /** The quickest answer to a ping on this connection: how late even the promptest message may be. */
  roundTripMs = 0;
  /** The same for the latest ping. */
  lastRoundTripMs = 0;
  /** Whatever the server refused, and connections that failed or were lost, as it can end one without a word. */
  refusals = 0;
  /** Messages that could not be read. */
  unreadable = 0;
  /** A subject of this process's own, for replies. */
  readonly inbox = createInbox();
  private connection: NatsConnection | undefined;
  private readonly subscriptions = new Map<string, { handler: Handler; open?: Subscription }>();
  private readonly outgoing: { subject: string; payload: string; reply: string | undefined }[] = [];
  private readonly closing = new AbortController();
  private readonly logged = new LRUCache<string, true>({ max: MAX_LOGGED_KINDS, ttl: REPEAT_LOG_MS });
  private lastRefusal = { words: '', at: -Infinity };
  private resubscription: { timer?: NodeJS.Timeout; failures: number; at: number } = {
    failures: 0,
    at: -Infinity,
  };

  constructor(
    private readonly servers: Server[],
    private readonly log: Logger,
  ) {}

  get isConnected(): boolean {
    return this.connection?.isClosed() === false;
  }

  get maxPayload(): number {
    return this.connection?.info?.max_payload ?? DEFAULT_MAX_PAYLOAD;
  }

  /** What the server has refused lately on this connection, in its own words. */
  get refusal(): string | undefined {
    const { words, at } = this.lastRefusal;
    return performance.now() - at < REFUSAL_MEMORY_MS ? words : undefined;
  }

  start(): void {
    void this.stayConnected();
  }

  async close(): Promise<void> {
    this.closing.abort();
    clearTimeout(this.resubscription.timer);
    await atMost(CLOSE_TIMEOUT_MS, this.flush());
    await atMost(CLOSE_TIMEOUT_MS, this.connection?.close() ?? Promise.resolve());
  }

  subscribe(subject: string, handler: Handler): void {
    this.subscriptions.set(subject, { handler, open: this.open(subject, handler) });
  }

  unsubscribe(subject: string): void {
    if (this.isConnected) this.subscriptions.get(subject)?.open?.unsubscribe();
    this.subscriptions.delete(subject);
  }

  /**
   * Sends it when this turn of the event loop ends, with all else of the turn: each piece in which a tick arrives costs
   * an edge a write to every client. Never throws: to its readers, a message that could not be sent is a lost one.
   */
  publish(subject: string, payload: string, reply?: string): void {
    if (this.isConnected && this.outgoing.push({ subject, payload, reply }) === 1) setImmediate(this.send);
  }

  /** Resolves once the broker has all that was published, or is gone. */
  async flush(): Promise<void> {
    const { connection } = this;
    this.send();
    if (!connection || !this.isConnected) return;
    // The client leaves a flush pending for ever if the connection closes.
    await atMost(MAX_PING_MS, connection.flush()).catch(() => undefined);
  }

  noteUnreadable(subject: string, payload: string): void {
    this.unreadable++;
    if (!this.isDueInLog('unreadable')) return;
    const sample = payload.slice(0, MAX_QUOTED_LENGTH);
    this.log.warn(
      { subject, sample, count: this.unreadable },
      'Ignoring a message from NATS that cannot be read',
    );
  }

  private readonly send = (): void => {
    for (const { subject, payload, reply } of this.outgoing.splice(0)) {
      try {
        if (this.isConnected) this.connection?.publish(subject, payload, { reply });
      } catch (error) {
        this.noteRefusal(`${errorMessage(error)} on "${subject}"`);
      }
    }
  };

  private open(subject: string, handler: Handler): Subscription | undefined {
    if (!this.isConnected) return undefined;
    return this.connection?.subscribe(subject, {
      callback: (error, message) => {
        if (!error) handler(message);
      },
    });
  }

  private async stayConnected(): Promise<void> {
    const { servers, closing } = this;
    const isClosing = (): boolean => closing.signal.aborted;
    let failures = 0;
    for (let turn = Math.floor(Math.random() * servers.length); !isClosing(); turn++) {
      const server = servers[turn % servers.length];
      const startedAt = performance.now();
      const cause = await this.use(server).catch(describeFailure);
      this.connection = undefined;
      if (isClosing()) return;
      this.refusals++;
      const failure = `NATS at ${server.address}: ${cause}`;
      failures = performance.now() - startedAt > CONNECT_TIMEOUT_MS ? 1 : failures + 1;
      if (this.isDueInLog(failure)) this.log.error(`No connection to ${failure}. Retrying`);
      this.failure = failure;
      this.onChange();
      await pause(backoffMs(RETRY, failures), closing.signal);
    }
  }

  /** Resolves, to the cause, when the connection has ended. */
  private async use({ address, readOptions }: Server): Promise<string> {
    const startedAt = performance.now();
    const connection = await connect({
      ...readOptions(),
      ...WRITE_TICKS_WHOLE,
      reconnect: false,
      timeout: CONNECT_TIMEOUT_MS,
    });
    if (this.closing.signal.aborted) await connection.close();
    else {
      this.connection = connection;
      this.roundTripMs = this.lastRoundTripMs = performance.now() - startedAt;
      this.failure = undefined;
      this.lastRefusal.at = -Infinity;
      this.logged.clear();
      this.log.info(`Connected to NATS at ${address}`);
      for (const [subject, entry] of this.subscriptions) entry.open = this.open(subject, entry.handler);
      void this.watchRefusals(connection);
      this.onChange();
    }
    const cause = await untilLost(connection, (ms) => {
      this.lastRoundTripMs = ms;
      this.roundTripMs = Math.min(this.roundTripMs, ms);
    });
    await connection.close();
    return cause;
  }

  /** A message that was refused is a lost one, which readers recover from. A subscription must be made again. */
  private async watchRefusals(connection: NatsConnection): Promise<void> {
    for await (const status of connection.status()) {
      if (status.type !== 'error') continue;
      const { message } = status.error;
      this.noteRefusal(message);
      if (/subscription/i.test(message)) this.resubscribeLater();
    }
  }

  private noteRefusal(words: string): void {
    this.refusals++;
    this.lastRefusal = { words, at: performance.now() };
    // Refusals that differ only in their quoted subject are of one kind.
    if (this.isDueInLog(words.replace(/".*/s, '')))
      this.log.error(
        { count: this.refusals },
        `NATS refuses: ${words.slice(0, MAX_QUOTED_LENGTH)}. Retrying`,
      );
  }

  private resubscribeLater(): void {
    const { timer, failures: before, at } = this.resubscription;
    if (timer || this.closing.signal.aborted) return;
    const now = performance.now();
    const failures = now - at < REFUSAL_MEMORY_MS ? before + 1 : 1;
    const waitMs = backoffMs(SUBSCRIPTION_RETRY, failures);
    this.resubscription = { timer: setTimeout(() => this.resubscribe(), waitMs), failures, at: now };
  }

  /** At its limit, the server does not say which subscription it refuses. It is one of those that have brought nothing. */
  private resubscribe(): void {
    this.resubscription.timer = undefined;
    if (!this.isConnected) return;
    for (const [subject, entry] of this.subscriptions) {
      const { open, handler } = entry;
      if (open && !open.isClosed() && open.getReceived() > 0) continue;
      open?.unsubscribe();
      entry.open = this.open(subject, handler);
    }
  }

  private isDueInLog(kind: string): boolean {
    if (this.logged.has(kind)) return false;
    this.logged.set(kind, true);
    return true;
  }
}

function describeFailure(error: unknown): string {
  return error instanceof TimeoutError
    ? `no answer within ${CONNECT_TIMEOUT_MS / 1000} s`
    : errorMessage(error);
}

/** Resolves to the cause. The client's own pings cannot end a connection whose socket is full. */
async function untilLost(connection: NatsConnection, onRoundTrip: (ms: number) => void): Promise<string> {
  let timer: NodeJS.Timeout | undefined;
  // Unlike the clock, this count stands still while the process is frozen.
  let unanswered = 0;
  const late = new Promise<string>((resolve) => {
    timer = setInterval(() => {
      if (unanswered++ * PING_MS >= MAX_PING_MS) resolve(`no answer within ${MAX_PING_MS / 1000} s`);
      const sentAt = performance.now();
      connection.flush().then(
        () => {
          unanswered--;
          onRoundTrip(performance.now() - sentAt);
        },
        () => undefined,
      );
    }, PING_MS);
  });
  const closed = connection
    .closed()
    .then((error) => (error ? errorMessage(error) : 'the connection was lost'));
  return Promise.race([late, closed]).finally(() => clearInterval(timer));
}
