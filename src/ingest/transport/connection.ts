import type { Agent } from 'node:http';
import { WebSocket } from 'ws';
import type { Problem } from '../../core/market/status.js';
import { ConnectionLease } from '../../core/freshness/connection-lease.js';
import type { FreshnessLimits } from '../../core/freshness/limits.js';
import type { SenderClock } from '../../core/freshness/sender-clock.js';
import type { Stream } from '../../core/market/streams.js';
import type { ReconnectCause } from '../../core/market/venue-counts.js';
import { SlidingWindow } from '../../util/sliding-window.js';
import { quote } from '../../util/text.js';
import type { Steps } from '../../util/turns.js';
import { FrameInput } from './frame-input.js';
import { USER_AGENT } from './http-get.js';
import { describeNetworkError, NO_NETWORK_HINT } from './network.js';
import { readUpgradeRefusal, type UpgradeOptions } from './refusal.js';
import type { ConnectionObserver } from './traffic-observer.js';

/** A frame beyond this ends the connection. Smaller ones that are still absurd cost only their own book. */
const MAX_PAYLOAD_BYTES = 64 * 2 ** 20;
const HANDSHAKE_TIMEOUT_MS = 10_000;
/** What the network holds up reaches the exchange in a bunch. So few pings are under way, and a late answer counts anew. */
const MAX_PINGS_UNDER_WAY = 2;
const LATE_ANSWER_MS = 300;
/** Half of a second's messages may go in this time, so a burst can be 600 ms late before it breaks the limit. */
const SEND_WINDOW_MS = 800;

/** Pings go this often, as a share of the lease, which then outlasts a round trip of half `--max-lag`. */
const PING_SHARE = 0.3;

export interface ConnectionOptions extends UpgradeOptions {
  agent: Agent;
  /** Whether to ask the exchange to compress its frames. */
  wantsCompression: boolean;
  limits: FreshnessLimits;
  /** Shared by all connections of the venue. */
  clock: SenderClock;
  messagesPerSecond: number;
  /** Silence after which the connection is pinged. */
  staleAfterMs: number;
  /** How long a pong or the answer to a request may take. */
  patienceMs: number;
  /** It follows one that may have been late, and a handshake can be prompt on a link whose data is not. */
  isReplacement: boolean;
}

/** Decides what to send on one connection, and reads what comes. */
export interface ConnectionHandler {
  readonly url: string;
  /** All that it wants has been asked for and answered. */
  readonly isSettled: boolean;
  /** Whether it has something to say, and its own limits allow that. */
  mayRequest(now: number): boolean;
  nextRequest(now: number): string;
  onOpen(): void;
  onTick(now: number): void;
  /** A long message is read in the steps that this returns, and those behind it wait. */
  onMessage(bytes: Buffer, start?: number, end?: number): Steps | undefined;
  /** Called once, and not after `close`. */
  onLost(problem: Problem): void;
}

/** Why a connection should be replaced. */
export interface ConnectionFault {
  cause: ReconnectCause;
  text: string;
}

/** One socket to an exchange, kept inside its limits and watched for signs of life. */
export class Connection {
  readonly lease: ConnectionLease;
  /** Times are `performance.now()`. */
  openedAt: number | undefined;
  readonly input: FrameInput;
  /** When the latest ping that has been answered was sent. All that was sent before it has arrived. */
  caughtUpTo = 0;
  /** How long the exchange asked us to stay away, if it refused the connection. */
  retryAfterMs = 0;

  private readonly socket: WebSocket;
  readonly observer: ConnectionObserver | undefined;
  private readonly startedAt = performance.now();
  private readonly sent = new SlidingWindow(SEND_WINDOW_MS);
  private pongDue: Buffer | undefined;
  private pingDue = false;
  private pingedAt = -Infinity;
  private pingsUnderWay = 0;
  /** The first ping since anything was heard. */
  private unansweredSince = -Infinity;
  private subscribedAt = Infinity;
  private outdoneSince = Infinity;
  /** The exchange has refused it, and its reason is being read. */
  private isRefused = false;
  private closed = false;

  constructor(
    private readonly options: ConnectionOptions,
    private readonly handler: ConnectionHandler,
  ) {
    this.lease = new ConnectionLease(options.limits);
    this.observer = options.observer?.onConnect(handler.url, 'books');
    this.socket = new WebSocket(handler.url, {
      agent: options.agent,
      maxPayload: MAX_PAYLOAD_BYTES,
      headers: USER_AGENT,
      // Our own messages are short.
      perMessageDeflate: options.wantsCompression && { threshold: Infinity },
      // The decoders judge each frame, so that one bad frame does not end the connection.
      skipUTF8Validation: true,
      // Pongs count towards the message limit, so they queue with everything else.
      autoPong: false,
    });
    this.input = new FrameInput(this.socket, handler, this.observer);
    this.listenToSocket();
  }

  /** When bytes last came. While a frame is being read, this is its time of arrival. */
  get lastHeardAt(): number {
    return this.input.lastHeardAt;
  }

  get isOpen(): boolean {
    return this.openedAt !== undefined && !this.closed;
  }

  get isFullySubscribed(): boolean {
    return this.isOpen && this.handler.isSettled;
  }

  /** Why it should be replaced, if it should. A new one gets the time of one lease to answer. */
  fault(now: number): ConnectionFault | undefined {
    const { lease } = this;
    const isNew =
      lease.confirmedAt < lease.openedAt && now - lease.openedAt < this.options.limits.connectionLeaseMs;
    const problem = isNew ? undefined : lease.problemAt(now, true);
    if (problem?.reason === 'lagging') return { cause: 'lagging', text: 'it is late' };
    return problem && { cause: 'stalled', text: 'it has stopped' };
  }

  /** Whether it has long had no update, although another connection with the same streams had one at `updatedAt`. */
  isOutdone(updatedAt: number, now: number): boolean {
    const { silenceMs } = this.options.limits;
    this.subscribedAt = this.isFullySubscribed ? Math.min(this.subscribedAt, now) : Infinity;
    const isBehind = updatedAt - Math.max(this.lease.updatedAt, this.subscribedAt) > silenceMs;
    this.outdoneSince = isBehind ? Math.min(this.outdoneSince, now) : Infinity;
    return now - this.outdoneSince > silenceMs;
  }

  ping(): void {
    this.pingDue = true;
    this.sendWhatIsDue();
  }

  tick(now: number): void {
    const { staleAfterMs, patienceMs, wsUrl, limits, clock } = this.options;
    if (this.openedAt === undefined) {
      if (now - this.startedAt < HANDSHAKE_TIMEOUT_MS) return;
      return this.fail(`no answer from ${new URL(wsUrl).host}. ${NO_NETWORK_HINT}`);
    }
    this.handler.onTick(now);
    // Any data is as good as a pong, which can be stuck behind it.
    if (!this.isUnanswered) this.pingDue ||= now - this.lastHeardAt > staleAfterMs;
    else if (now - this.unansweredSince > patienceMs) return this.fail('no data, and no answer to a ping');
    // Where no prompt diffs show that the line works, pings do. They also go on until a round trip is quick.
    const shownAt = clock.transitMs > 0 ? -Infinity : this.lease.confirmedAt;
    if (this.pingsUnderWay < MAX_PINGS_UNDER_WAY)
      this.pingDue ||= now - Math.max(shownAt, this.pingedAt) > limits.connectionLeaseMs * PING_SHARE;
    this.sendWhatIsDue();
  }

  /** Call when the answer to a request comes. */
  takeReply(sentAt: number): void {
    this.timeRoundTrip(sentAt);
    this.countIfLate(sentAt);
  }

  /** Call while a frame is being read, if it or a part of it makes no sense. */
  reportUnreadable(stream: Stream | undefined): void {
    const frame = this.input.takeFrame();
    if (frame) this.options.faults.unreadableFrame(frame, stream);
  }

  /** Ends the connection as lost. */
  fail(cause: string | Problem): void {
    if (this.closed) return;
    const problem: Problem = typeof cause === 'string' ? { reason: 'disconnected', detail: cause } : cause;
    this.close(problem.detail ?? problem.reason);
    this.handler.onLost(problem);
  }

  close(cause?: string): void {
    if (!this.closed) this.observer?.onClose(cause);
    this.closed = this.input.isClosed = true;
    this.socket.terminate();
  }

  private get isUnanswered(): boolean {
    return this.unansweredSince > this.lastHeardAt;
  }

  private listenToSocket(): void {
    const { socket } = this;
    socket.on('open', () => {
      this.openedAt = this.lease.openedAt = this.input.lastHeardAt = performance.now();
      this.options.firewall.pass();
      // The round trip has to be timed. A request that is waiting already does that too, and is not held up.
      this.pingDue = this.options.isReplacement || !this.handler.mayRequest(this.openedAt);
      if (!this.options.isReplacement) this.lease.confirm(this.openedAt);
      this.handler.onOpen();
      this.sendWhatIsDue();
    });
    socket.on('ping', (payload) => {
      this.pongDue = payload;
      this.sendWhatIsDue();
    });
    socket.on('pong', (payload) => this.input.afterWaitingFrames(() => this.takePong(payload)));
    socket.on('unexpected-response', (_request, response) => {
      this.isRefused = true;
      void readUpgradeRefusal(response, this.options).then(({ problem, waitMs }) => {
        this.retryAfterMs = waitMs;
        this.fail(problem);
      });
    });
    socket.on('error', (error) => {
      if (!this.isRefused)
        this.fail(this.isOpen ? error.message : describeNetworkError(this.options.wsUrl, error));
    });
    socket.on('close', (code, reason) => {
      if (this.isRefused) return;
      this.fail(
        `the connection closed with code ${code}${reason.length ? ` ${quote(reason.toString())}` : ''}`,
      );
    });
  }

  private takePong(payload: Buffer): undefined {
    const echo = Number.parseFloat(payload.toString());
    if (echo <= this.pingedAt) this.timeRoundTrip(echo);
    this.caughtUpTo = Math.min(echo || this.caughtUpTo, this.pingedAt);
    this.lease.confirm(this.caughtUpTo);
    this.pingsUnderWay = this.caughtUpTo < this.pingedAt ? 1 : 0;
    this.countIfLate(this.caughtUpTo);
  }

  private countIfLate(sentAt: number): void {
    const now = performance.now();
    if (now - sentAt > LATE_ANSWER_MS) this.sent.take(this.options.messagesPerSecond, now);
  }

  private timeRoundTrip(sentAt: number): void {
    const { clock } = this.options;
    const now = performance.now();
    // The first frame made a round trip too, which tells late pongs from a late link.
    clock.takeRoundTrip(Math.min(now - sentAt, (this.input.firstFrameAt ?? Infinity) - this.startedAt));
    this.lease.confirmNoLaterThan(now - clock.transitMs);
  }

  sendWhatIsDue(): void {
    const now = performance.now();
    const limit = Math.floor(this.options.messagesPerSecond / 2);
    while (
      this.isOpen &&
      (this.pongDue || this.pingDue || this.handler.mayRequest(now)) &&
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
        const request = this.handler.nextRequest(now);
        this.observer?.onSent(request);
        this.socket.send(request);
      }
    }
  }
}
