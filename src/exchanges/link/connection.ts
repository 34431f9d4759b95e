import type { Agent, IncomingMessage } from 'node:http';
import { WebSocket } from 'ws';
import type { Problem } from '../../core/market/status.js';
import type { FreshnessLimits } from '../../core/sync/freshness.js';
import { readDirectly } from './direct-read.js';
import { type Firewall, FIREWALL_STATUS } from './firewall.js';
import { LineEvidence } from './line-evidence.js';
import { SlidingWindow } from '../../util/sliding-window.js';
import { quote } from '../../util/text.js';
import { describeNetworkError, NO_NETWORK_HINT } from './network.js';
import { retryAfterSeconds } from './http-get.js';
import { type BookFrame, type Decoder, isBookFrame } from '../frame.js';
import { type Change, type Dialect, PendingSubscriptions } from './subscriptions.js';

/** A frame beyond this ends the connection. Smaller ones that are still absurd cost only their own book. */
const MAX_PAYLOAD_BYTES = 64 * 2 ** 20;
const HANDSHAKE_TIMEOUT_MS = 10_000;
/** What the network holds up reaches the exchange in a bunch. So few pings are under way, and a late answer counts anew. */
const MAX_PINGS_UNDER_WAY = 2;
const LATE_ANSWER_MS = 300;
/** Half of a second's messages may go in this time, so a burst can be 600 ms late before it breaks the limit. */
const SEND_WINDOW_MS = 800;

export interface ConnectionOptions {
  wsUrl: string;
  agent: Agent;
  /** Shared by all connections to this address. */
  firewall: Firewall;
  decode: Decoder;
  dialect: Dialect;
  limits: FreshnessLimits;
  messagesPerSecond: number;
  /** Silence after which the connection is pinged. */
  staleAfterMs: number;
  /** How long a pong or the reply to a request may take. */
  patienceMs: number;
  /** It follows one that may have been late, and a handshake can be prompt on a link whose data is not. */
  isOnTrial: boolean;
}

export interface ConnectionListener {
  /** From now on, no diff of these symbols is missed. */
  onSubscribed(connection: Connection, symbols: string[]): void;
  onFrame(connection: Connection, frame: BookFrame): void;
  onUnreadable(connection: Connection, symbol: string | undefined): void;
  onShutdownNotice(connection: Connection): void;
  /** Called once, and not after `close`. */
  onLost(connection: Connection, problem: Problem): void;
}

/** One socket to an exchange, kept inside its limits and watched for signs of life. */
export class Connection {
  readonly subscribed = new Set<string>();
  /** Sent with the next tick. */
  readonly pending = new PendingSubscriptions();
  readonly evidence: LineEvidence;
  /** Times are `performance.now()`. */
  openedAt: number | undefined;
  lastFrameAt = 0;
  /** When the latest ping that has been answered was sent. All that was sent before it has arrived. */
  caughtUpTo = 0;
  /** How long the exchange asked us to stay away, if it refused the connection. */
  retryAfterMs = 0;

  private readonly socket: WebSocket;
  private readonly startedAt = performance.now();
  private readonly sent = new SlidingWindow(SEND_WINDOW_MS);
  /** One at a time, or those that the network held up would reach the exchange in a bunch. */
  private request: (Change & { id: number; sentAt: number }) | undefined;
  private nextRequestId = 1;
  private pongDue: Buffer | undefined;
  private pingDue = false;
  private pingedAt = -Infinity;
  private pingsUnderWay = 0;
  /** The first ping since anything was heard. */
  private unansweredSince = -Infinity;
  private lastHeardAt = 0;
  private outdoneSince = Infinity;
  private closed = false;

  constructor(
    symbols: string[],
    private readonly options: ConnectionOptions,
    private readonly listener: ConnectionListener,
  ) {
    this.evidence = new LineEvidence(options.limits);
    for (const symbol of symbols) this.pending.add(symbol);
    const opening = options.dialect.opening(options.wsUrl, this.pending);
    this.socket = new WebSocket(opening.url, {
      agent: options.agent,
      maxPayload: MAX_PAYLOAD_BYTES,
      perMessageDeflate: false,
      // The decoders judge each frame, so that one bad frame does not end the connection.
      skipUTF8Validation: true,
      // Pongs count towards the message limit, so they queue with everything else.
      autoPong: false,
    });
    this.listenToSocket(opening.symbols);
  }

  get isOpen(): boolean {
    return this.openedAt !== undefined && !this.closed;
  }

  get isFullySubscribed(): boolean {
    return this.isOpen && this.pending.isEmpty && !this.request;
  }

  /** Whether it has long been late, or silent while another connection with the same streams had a frame at `frameAt`. */
  isUseless(frameAt: number, now: number): boolean {
    const { silenceMs } = this.options.limits;
    const isOutdone =
      this.isFullySubscribed && (this.evidence.hasLapsed(now) || frameAt - this.lastFrameAt > silenceMs);
    this.outdoneSince = isOutdone ? Math.min(this.outdoneSince, now) : Infinity;
    return now - this.outdoneSince > silenceMs;
  }

  ping(): void {
    this.pingDue = true;
    this.sendWhatIsDue();
  }

  tick(now: number): void {
    const { staleAfterMs, patienceMs, wsUrl, limits } = this.options;
    if (this.openedAt === undefined) {
      if (now - this.startedAt < HANDSHAKE_TIMEOUT_MS) return;
      return this.fail(`no answer from ${new URL(wsUrl).host}. ${NO_NETWORK_HINT}`);
    }
    if (this.request && now - this.request.sentAt > patienceMs) {
      return this.fail('a subscription was never acknowledged');
    }
    // Any data is as good as a pong, which can be stuck behind it.
    if (!this.isUnanswered) this.pingDue ||= now - this.lastHeardAt > staleAfterMs;
    else if (now - this.unansweredSince > patienceMs) return this.fail('no data, and no answer to a ping');
    // Where no prompt diffs show that the line works, pings do.
    if (this.pingsUnderWay < MAX_PINGS_UNDER_WAY)
      this.pingDue ||= now - Math.max(this.evidence.confirmedAt, this.pingedAt) > limits.lineLeaseMs / 3;
    this.sendWhatIsDue();
  }

  /** Ends the connection as lost. */
  fail(cause: string | Problem): void {
    if (this.closed) return;
    this.close();
    this.listener.onLost(this, typeof cause === 'string' ? { reason: 'disconnected', detail: cause } : cause);
  }

  close(): void {
    this.closed = true;
    this.socket.terminate();
  }

  private get isUnanswered(): boolean {
    return this.unansweredSince > this.lastHeardAt;
  }

  private listenToSocket(symbolsInUrl: string[]): void {
    const { socket } = this;
    socket.on('upgrade', (response) => {
      const onChunk = (): void => void (this.lastHeardAt = performance.now());
      const onText = (chunk: Buffer, start: number, end: number): void => this.receive(chunk, start, end);
      socket.once('open', () => readDirectly(response.socket, { onChunk, onText }));
    });
    socket.on('open', () => {
      this.openedAt = this.lastHeardAt = this.lastFrameAt = performance.now();
      this.options.firewall.pass();
      this.pingDue = this.options.isOnTrial;
      this.evidence.takeAnswer(this.options.isOnTrial ? 0 : this.openedAt);
      this.confirm(symbolsInUrl);
      this.sendWhatIsDue();
    });
    socket.on('message', (bytes) => this.receive(bytes as Buffer));
    socket.on('ping', (payload) => {
      this.pongDue = payload;
      this.sendWhatIsDue();
    });
    socket.on('pong', (payload) => {
      this.caughtUpTo = Math.min(Number(payload.toString()) || this.caughtUpTo, this.pingedAt);
      this.evidence.takeAnswer(this.caughtUpTo);
      this.pingsUnderWay = this.caughtUpTo < this.pingedAt ? 1 : 0;
      this.countIfLate(this.caughtUpTo);
    });
    socket.on('unexpected-response', (_request, response) => this.refused(response));
    socket.on('error', (error) => {
      this.fail(this.isOpen ? error.message : describeNetworkError(this.options.wsUrl, error));
    });
    socket.on('close', (code, reason) => {
      this.fail(
        `the connection closed with code ${code}${reason.length ? ` ${quote(reason.toString())}` : ''}`,
      );
    });
  }

  private refused({ statusCode = 0, headers }: IncomingMessage): void {
    const { firewall, dialect } = this.options;
    const isBlocked = statusCode === FIREWALL_STATUS;
    const asked = retryAfterSeconds(headers) ?? 0;
    this.retryAfterMs = (isBlocked ? firewall.block(asked) : asked) * 1000;
    this.fail(isBlocked ? firewall.problem : dialect.refusal(statusCode));
  }

  private receive(bytes: Buffer, start?: number, end?: number): void {
    if (this.closed) return;
    this.lastFrameAt = this.lastHeardAt;
    const frame = this.options.decode(bytes, start, end);
    if (isBookFrame(frame)) this.listener.onFrame(this, frame);
    else if (frame.kind === 'unreadable') this.listener.onUnreadable(this, frame.symbol);
    else if (frame.kind === 'shutdown') this.listener.onShutdownNotice(this);
    else if (frame.kind === 'reply') this.settleRequest(frame.id, frame.error);
  }

  private settleRequest(id: number | undefined, error: string | undefined): void {
    // An error may come without an id. It can only be about a request of ours if one is open.
    const { request } = this;
    if (!request) return;
    if (error !== undefined) return this.fail(`a subscription was refused: ${quote(error)}`);
    if (id !== request.id) return;
    this.request = undefined;
    this.countIfLate(request.sentAt);
    if (request.method === 'SUBSCRIBE') this.confirm(request.symbols);
    this.sendWhatIsDue();
  }

  private countIfLate(sentAt: number): void {
    const now = performance.now();
    if (now - sentAt > LATE_ANSWER_MS) this.sent.take(this.options.messagesPerSecond, now);
  }

  private confirm(symbols: string[]): void {
    for (const symbol of symbols) this.subscribed.add(symbol);
    this.listener.onSubscribed(this, symbols);
  }

  private sendWhatIsDue(): void {
    const now = performance.now();
    const limit = Math.floor(this.options.messagesPerSecond / 2);
    while (
      this.isOpen &&
      (this.pongDue || this.pingDue || (!this.pending.isEmpty && !this.request)) &&
      this.sent.take(limit, now)
    ) {
      if (this.pongDue) {
        this.socket.pong(this.pongDue);
        this.pongDue = undefined;
      } else if (this.pingDue) {
        this.socket.ping(String(now));
        if (!this.isUnanswered) this.unansweredSince = now;
        this.pingedAt = now;
        this.pingsUnderWay++;
        this.pingDue = false;
      } else {
        this.sendRequest(now);
      }
    }
  }

  private sendRequest(now: number): void {
    const id = this.nextRequestId++;
    const { method, symbols, text } = this.options.dialect.request(id, this.pending);
    if (method === 'UNSUBSCRIBE') for (const symbol of symbols) this.subscribed.delete(symbol);
    this.request = { id, method, symbols, sentAt: now };
    this.socket.send(text);
  }
}
