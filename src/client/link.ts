import { LagTimer } from './lag-timer.js';
import { type FeedEvent, parseEvent, type Request } from './protocol.js';

const RETRY_MS = { first: 250, max: 5000 };
/** A gateway that drains waits only a few seconds, and a balancer may lead back to it more than once. */
const STANDBY_RETRY_MS = { first: 25, max: 1000 };
/** The gateway allows 2000 messages in 10 s, and any 10 s touch at most three of these windows. */
const REQUESTS_PER_WINDOW = 600;
const WINDOW_MS = 5000;
/** A gateway cuts a slow reader's backlog by itself, given time, and a new connection starts that over. */
const MIN_LAG_PATIENCE_MS = 30_000;
const NORMAL_CLOSE = 1000;

type Timer = ReturnType<typeof setTimeout>;

export interface Socket {
  send(text: string): void;
  close(): void;
}

export interface SocketEvents {
  opened: () => void;
  received: (frame: unknown) => void;
  /** `code` is that of a close. */
  failed: (cause: string, code?: number) => void;
}

export type OpenSocket = (url: URL, key: string | undefined, events: SocketEvents) => Socket;

export interface LinkLimits {
  timeoutMs: number;
  /** 0 for none. */
  maxLagMs: number;
}

export interface LinkEvents {
  /** `canSend` has become true. */
  ready: () => void;
  received: (event: FeedEvent) => void;
  /** Each connection starts on time. */
  lagChanged: (isLate: boolean) => void;
  failed: (cause: string) => void;
  /** A replay has sent its last event. */
  ended: () => void;
}

export function describeClose({ code, reason }: { code: number; reason: string }): string {
  return `the connection closed with code ${code}${reason && ` (${reason})`}`;
}

/** Keeps one working socket to the gateway: replaces it when it closes, falls silent or stays late. */
export class Link {
  /** It is about to replace another link, and so tries again sooner. */
  isStandby = false;
  private socket: Socket | undefined;
  private lag: LagTimer | undefined;
  private openedAt: number | undefined;
  private heardAt = 0;
  private isReplyDue = false;
  /** The gateway is a replay that waits for this client. */
  isLossless = false;
  private failures = 0;
  private sentInWindow = 0;
  private windowTimer: Timer | undefined;
  /** The next check for silence or, without a socket, the next attempt. */
  private timer: Timer | undefined;

  constructor(
    private readonly open: (events: SocketEvents) => Socket,
    private readonly limits: LinkLimits,
    private readonly events: LinkEvents,
  ) {
    this.connect();
  }

  get isOpen(): boolean {
    return this.openedAt !== undefined;
  }

  get canSend(): boolean {
    return this.isOpen && this.sentInWindow < REQUESTS_PER_WINDOW;
  }

  send(request: Request): void {
    this.socket?.send(JSON.stringify(request));
    if (this.sentInWindow++ > 0) return;
    this.windowTimer = setTimeout(() => {
      this.sentInWindow = 0;
      this.events.ready();
    }, WINDOW_MS);
  }

  close(): void {
    const { socket } = this;
    this.lag?.stop();
    this.socket = this.openedAt = this.lag = undefined;
    this.isLossless = false;
    this.sentInWindow = 0;
    clearTimeout(this.timer);
    clearTimeout(this.windowTimer);
    socket?.close();
  }

  private connect(): void {
    // A socket that was given up can still speak, and what it says is old.
    const socket: Socket = this.open({
      opened: () => this.socket === socket && this.onOpen(),
      received: (frame) => this.socket === socket && this.onFrame(frame),
      failed: (cause, code) => this.socket === socket && this.onClose(cause, code),
    });
    this.socket = socket;
    this.isReplyDue = true;
    this.checkIn(this.limits.timeoutMs);
  }

  private onOpen(): void {
    this.openedAt = this.heardAt = performance.now();
    this.isReplyDue = false;
    this.checkIn(this.limits.timeoutMs / 2);
    if (this.limits.maxLagMs > 0) this.lag = this.timeLag();
    this.events.ready();
  }

  private timeLag(): LagTimer {
    const { maxLagMs, timeoutMs } = this.limits;
    const patienceMs = Math.max(MIN_LAG_PATIENCE_MS, timeoutMs);
    return new LagTimer(
      { maxLagMs, patienceMs },
      {
        ping: () => this.ping(),
        changed: this.events.lagChanged,
        gaveUp: () => this.fail(`it stayed late for ${patienceMs} ms`),
      },
    );
  }

  /** A browser can neither send WebSocket pings nor see them. The id comes back, so no list of pings is kept. */
  private ping(): void {
    this.socket?.send(JSON.stringify({ op: 'ping', id: performance.now() }));
  }

  private onFrame(frame: unknown): void {
    this.heardAt = performance.now();
    this.isReplyDue = false;
    const event = parseEvent(frame);
    // It may have been the news that a book is down.
    if (!event) return this.fail('it sent something that is not a feed event');
    if (event.type === 'pong') this.lag?.onPong(event.id);
    if (event.type === 'subscribed' && event.lossless && !this.isLossless) this.stopTiming();
    this.lag?.check();
    if (this.socket) this.events.received(event);
  }

  /** A feed that waits is never late. Its client may take any time, or stand at a breakpoint. */
  private stopTiming(): void {
    this.isLossless = true;
    this.lag?.stop();
    this.lag = undefined;
    clearTimeout(this.timer);
    this.events.lagChanged(false);
  }

  private onClose(cause: string, code: number | undefined): void {
    if (this.isLossless && code === NORMAL_CLOSE) this.events.ended();
    else this.fail(cause);
  }

  private checkIn(ms: number): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.checkSilence(), ms);
  }

  /** A quiet book sends nothing, so silence counts only after a question. */
  private checkSilence(): void {
    if (this.isReplyDue) return this.fail(`no answer within ${this.limits.timeoutMs} ms`);
    const untilProbe = this.heardAt + this.limits.timeoutMs / 2 - performance.now();
    if (untilProbe > 0) return this.checkIn(untilProbe);
    this.ping();
    this.isReplyDue = true;
    this.checkIn(this.limits.timeoutMs / 2);
  }

  /** Gives up the socket, and tries another after a wait. */
  fail(cause: string): void {
    // Opening alone is no success, or a gateway that accepts and then drops would be called in a tight loop.
    if (this.openedAt !== undefined && this.heardAt - this.openedAt > RETRY_MS.max) this.failures = 0;
    this.close();
    const { first, max } = this.isStandby ? STANDBY_RETRY_MS : RETRY_MS;
    const ceiling = Math.min(max, first * 2 ** this.failures++);
    this.timer = setTimeout(() => this.connect(), (ceiling * (1 + Math.random())) / 2);
    this.events.failed(cause);
  }
}
