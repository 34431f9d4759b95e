import type { Agent, IncomingMessage } from 'node:http';
import { WebSocket } from 'ws';
import type { Problem } from '../../core/market/status.js';
import type { FreshnessLimits } from '../../core/sync/freshness.js';
import type { SenderClock } from '../../core/sync/sender-clock.js';
import { readDirectly } from './direct-read.js';
import { type Firewall, FIREWALL_STATUS } from './firewall.js';
import { LineEvidence } from './line-evidence.js';
import { SlidingWindow } from '../../util/sliding-window.js';
import { quote } from '../../util/text.js';
import { describeNetworkError, NO_NETWORK_HINT } from './network.js';
import { retryAfterSeconds } from './http-get.js';
import { Lane, type Steps, Turns } from '../../util/turns.js';

/** A frame beyond this ends the connection. Smaller ones that are still absurd cost only their own book. */
const MAX_PAYLOAD_BYTES = 64 * 2 ** 20;
const HANDSHAKE_TIMEOUT_MS = 10_000;
/** What the network holds up reaches the exchange in a bunch. So few pings are under way, and a late answer counts anew. */
const MAX_PINGS_UNDER_WAY = 2;
const LATE_ANSWER_MS = 300;
/** Half of a second's messages may go in this time, so a burst can be 600 ms late before it breaks the limit. */
const SEND_WINDOW_MS = 800;

const longMessages = new Turns();

export interface ConnectionOptions {
  wsUrl: string;
  agent: Agent;
  /** Shared by all connections to this address. */
  firewall: Firewall;
  /** What it means when the upgrade is answered with this HTTP status. */
  refusal: (status: number) => Problem;
  limits: FreshnessLimits;
  /** Shared by all connections of the venue. */
  clock: SenderClock;
  messagesPerSecond: number;
  /** Silence after which the connection is pinged. */
  staleAfterMs: number;
  /** How long a pong or the answer to a request may take. */
  patienceMs: number;
  /** It follows one that may have been late, and a handshake can be prompt on a link whose data is not. */
  isOnTrial: boolean;
}

/** What is said and heard on one connection. */
export interface Conversation {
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

/** One socket to an exchange, kept inside its limits and watched for signs of life. */
export class Connection {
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
  private readonly backlog = new Lane(longMessages);
  private pongDue: Buffer | undefined;
  private pingDue = false;
  private pingedAt = -Infinity;
  private pingsUnderWay = 0;
  /** The first ping since anything was heard. */
  private unansweredSince = -Infinity;
  private lastHeardAt = 0;
  private firstFrameAt: number | undefined;
  private outdoneSince = Infinity;
  private closed = false;

  constructor(
    private readonly options: ConnectionOptions,
    private readonly conversation: Conversation,
  ) {
    this.evidence = new LineEvidence(options.limits);
    this.socket = new WebSocket(conversation.url, {
      agent: options.agent,
      maxPayload: MAX_PAYLOAD_BYTES,
      perMessageDeflate: false,
      // The decoders judge each frame, so that one bad frame does not end the connection.
      skipUTF8Validation: true,
      // Pongs count towards the message limit, so they queue with everything else.
      autoPong: false,
    });
    this.listenToSocket();
  }

  get isOpen(): boolean {
    return this.openedAt !== undefined && !this.closed;
  }

  get isFullySubscribed(): boolean {
    return this.isOpen && this.conversation.isSettled;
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
    const { staleAfterMs, patienceMs, wsUrl, limits, clock } = this.options;
    if (this.openedAt === undefined) {
      if (now - this.startedAt < HANDSHAKE_TIMEOUT_MS) return;
      return this.fail(`no answer from ${new URL(wsUrl).host}. ${NO_NETWORK_HINT}`);
    }
    this.conversation.onTick(now);
    // Any data is as good as a pong, which can be stuck behind it.
    if (!this.isUnanswered) this.pingDue ||= now - this.lastHeardAt > staleAfterMs;
    else if (now - this.unansweredSince > patienceMs) return this.fail('no data, and no answer to a ping');
    // Where no prompt diffs show that the line works, pings do. They also go on until a round trip is quick.
    const shownAt = clock.transitMs > 0 ? -Infinity : this.evidence.confirmedAt;
    if (this.pingsUnderWay < MAX_PINGS_UNDER_WAY)
      this.pingDue ||= now - Math.max(shownAt, this.pingedAt) > limits.lineLeaseMs / 3;
    this.sendWhatIsDue();
  }

  /** Call when the answer to a request comes. */
  takeReply(sentAt: number): void {
    this.timeRoundTrip(sentAt);
    this.countIfLate(sentAt);
  }

  /** Ends the connection as lost. */
  fail(cause: string | Problem): void {
    if (this.closed) return;
    this.close();
    this.conversation.onLost(typeof cause === 'string' ? { reason: 'disconnected', detail: cause } : cause);
  }

  close(): void {
    this.closed = true;
    this.socket.terminate();
  }

  private get isUnanswered(): boolean {
    return this.unansweredSince > this.lastHeardAt;
  }

  private listenToSocket(): void {
    const { socket } = this;
    socket.on('upgrade', (response) => {
      const onChunk = (): void => void (this.lastHeardAt = performance.now());
      const onText = (chunk: Buffer, start: number, end: number): void => this.receive(chunk, start, end);
      socket.once('open', () => readDirectly(response.socket, { onChunk, onText }));
    });
    socket.on('open', () => {
      this.openedAt = this.lastHeardAt = this.lastFrameAt = performance.now();
      this.options.firewall.pass();
      // The round trip has to be timed. A request that is waiting already does that too, and is not held up.
      this.pingDue = this.options.isOnTrial || !this.conversation.mayRequest(this.openedAt);
      this.evidence.takeAnswer(this.options.isOnTrial ? 0 : this.openedAt);
      this.conversation.onOpen();
      this.sendWhatIsDue();
    });
    socket.on('message', (bytes) => this.receive(bytes as Buffer));
    socket.on('ping', (payload) => {
      this.pongDue = payload;
      this.sendWhatIsDue();
    });
    socket.on('pong', (payload) => {
      if (this.backlog.isIdle) this.takePong(payload);
      else this.backlog.add(this.catchUp(() => this.takePong(payload)));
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
    const { firewall, refusal } = this.options;
    const isBlocked = statusCode === FIREWALL_STATUS;
    const asked = retryAfterSeconds(headers) ?? 0;
    this.retryAfterMs = (isBlocked ? firewall.block(asked) : asked) * 1000;
    this.fail(isBlocked ? firewall.problem : refusal(statusCode));
  }

  private takePong(payload: Buffer): undefined {
    const echo = Number.parseFloat(payload.toString());
    if (echo <= this.pingedAt) this.timeRoundTrip(echo);
    this.caughtUpTo = Math.min(echo || this.caughtUpTo, this.pingedAt);
    this.evidence.takeAnswer(this.caughtUpTo);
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
    clock.takeRoundTrip(Math.min(now - sentAt, (this.firstFrameAt ?? Infinity) - this.startedAt));
    // Diffs that came before the first answer were taken for prompt.
    this.evidence.confirmedAt = Math.min(this.evidence.confirmedAt, now - clock.transitMs);
  }

  private receive(bytes: Buffer, start?: number, end?: number): void {
    if (this.closed) return;
    this.lastFrameAt = this.lastHeardAt;
    this.firstFrameAt ??= this.lastHeardAt;
    if (!this.backlog.isIdle)
      return this.backlog.add(this.catchUp(() => this.conversation.onMessage(bytes, start, end)));
    const steps = this.conversation.onMessage(bytes, start, end);
    if (!steps) return;
    // With the socket paused, no more can wait than was in its last chunk.
    this.socket.pause();
    this.backlog.add(this.catchUp(() => steps));
  }

  private *catchUp(read: () => Steps | undefined): Steps {
    if (!this.closed) yield* read() ?? [];
    if (this.backlog.length === 1) this.socket.resume();
  }

  sendWhatIsDue(): void {
    const now = performance.now();
    const limit = Math.floor(this.options.messagesPerSecond / 2);
    while (
      this.isOpen &&
      (this.pongDue || this.pingDue || this.conversation.mayRequest(now)) &&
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
        this.socket.send(this.conversation.nextRequest(now));
      }
    }
  }
}
