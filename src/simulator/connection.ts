import type { Duplex } from 'node:stream';
import type { WebSocket } from 'ws';
import { DelayLine } from './delay-line.js';
import type { Exchange } from './exchange.js';
import type { StreamKind, SummaryKind } from './fault-plan.js';
import type { Rate, RateWindow } from './rate-window.js';
import { Stalls } from './stalls.js';
import { count, type Violation } from './stats.js';
import { Timers } from './timers.js';

export interface SocketLimits {
  attempts: Rate;
  maxConnections?: number;
  /** Of each connection, or with `isShared` of all together. */
  messages?: Rate & { isShared?: boolean };
  /** A longer request is ignored. */
  requestBytes?: number;
  /** The exchange sends pings, and counts a client's pings and pongs as messages. */
  pings?: boolean;
  /** A connection is closed after so long without a message either way. */
  idleMs?: number;
}

export interface ConnectionSettings {
  pingIntervalMs: number;
  sendBufferBytes: number;
  limits: SocketLimits;
  compresses: boolean;
}

/** Binance pings every 20 s and waits 60 s. */
const PINGS_BEFORE_TIMEOUT = 3;
/** What a client may have on its way over a far link. Headers count, so that empty frames are bounded too. */
const MAX_INBOUND_BYTES = 4 * 2 ** 20;
const FRAME_HEADER_BYTES = 6;
const POLICY_VIOLATION = 1008;
const GOING_AWAY = 1001;

/** One client's socket: its limits, its pings, and the network faults that it suffers. */
export class Connection {
  readonly streams = new Set<string>();
  /** Nothing passes either way, and the socket stays open. */
  dead = false;
  /** Pongs do not wait in line. */
  promptPongs = false;
  /** Whether the client has sent any request, even one that was ignored. */
  hasAsked = false;
  isForListing = false;
  readonly stalls = new Stalls();
  /** The delay that faults add to what is sent. */
  readonly line: DelayLine;
  /** Cancelled when the connection ends. */
  readonly timers = new Timers();
  onRequest: ((text: string) => void) | undefined;

  /** The two directions of the link, whose delay stays when faults are cleared. */
  private readonly inbound: DelayLine;
  private readonly outbound: DelayLine;
  private activeAt = performance.now();
  private unansweredPings: string[] = [];

  constructor(
    readonly id: number,
    private readonly socket: WebSocket,
    private readonly transport: Duplex,
    private readonly exchange: Exchange,
    private readonly settings: ConnectionSettings,
    private readonly messageRate: RateWindow | undefined,
  ) {
    const { pings = false, idleMs } = settings.limits;
    this.line = new DelayLine(exchange.plan.futureLagMs);
    this.inbound = new DelayLine(exchange.link.oneWayMs);
    this.outbound = new DelayLine(exchange.link.oneWayMs);
    socket.on('message', (data: Buffer) => this.receive(data, true, () => this.readRequest(data)));
    socket.on('ping', (payload) => this.receive(payload, pings, () => this.answerPing(payload)));
    socket.on('pong', (payload) => this.receive(payload, pings, () => this.readPong(payload)));
    socket.on('error', () => this.terminate());
    socket.on('close', () => this.release());
    if (pings) this.startPinging();
    if (idleMs) this.closeWhenIdle(idleMs);
  }

  isStalled(symbol: string, kind: StreamKind | SummaryKind): boolean {
    return this.stalls.covers(symbol, kind);
  }

  /** A string goes as a text frame and a buffer as a binary one. */
  send(original: string | Buffer): void {
    const { renamed } = this.exchange.plan;
    const frame =
      renamed && typeof original === 'string'
        ? original.replaceAll(`"${renamed.from}":`, `"${renamed.to}":`)
        : original;
    this.activeAt = performance.now();
    this.transmit(frame.length, () => this.socket.send(frame));
  }

  closeAfter(ms: number): void {
    this.timers.after(ms, () => this.transmit(0, () => this.socket.close(GOING_AWAY)));
  }

  /** Closes the connection for breaking a limit. */
  expel(violation: Violation, reason: string, code = POLICY_VIOLATION): void {
    if (!this.reachable) return;
    count(this.exchange.stats.violations, violation);
    this.socket.close(code, reason);
  }

  terminate(): void {
    this.release();
    this.socket.terminate();
  }

  heal(): void {
    this.dead = false;
    this.stalls.clear();
    this.line.flush();
  }

  private get reachable(): boolean {
    return !this.dead && this.socket.readyState === this.socket.OPEN;
  }

  private transmit(bytes: number, write: () => void): void {
    if (!this.reachable) return;
    if (this.socket.bufferedAmount + this.line.bytes + this.outbound.bytes > this.settings.sendBufferBytes) {
      count(this.exchange.stats.violations, 'sendBuffer');
      this.terminate();
      return;
    }
    this.line.push(bytes, () => this.sendOverLink(bytes, write));
  }

  private sendOverLink(bytes: number, write: () => void): void {
    this.outbound.push(bytes, () => {
      if (!this.reachable) return;
      this.batchWrites();
      write();
    });
  }

  /** One system call for all the frames of a tick. */
  private batchWrites(): void {
    if (this.transport.writableCorked > 0) return;
    this.transport.cork();
    process.nextTick(() => this.transport.uncork());
  }

  private receive(data: Buffer, isCounted: boolean, handle: () => void): void {
    if (this.inbound.bytes > MAX_INBOUND_BYTES) {
      this.expel('messageRate', 'Too many requests');
      return;
    }
    this.inbound.push(FRAME_HEADER_BYTES + data.length, () => {
      if (!this.reachable) return;
      if (!isCounted || (this.messageRate?.admit() ?? true)) handle();
      else this.expel('messageRate', 'Too many requests');
    });
  }

  private readRequest(data: Buffer): void {
    const { stats, plan } = this.exchange;
    stats.socketRequests++;
    stats.socketRequestBytes += data.length;
    this.hasAsked = true;
    this.activeAt = performance.now();
    if (data.length > (this.settings.limits.requestBytes ?? Infinity)) count(stats.violations, 'requestSize');
    else if (!plan.ignoredRequests.take()) this.onRequest?.(data.toString());
  }

  private closeWhenIdle(idleMs: number): void {
    const leftMs = this.dead ? idleMs : this.activeAt + idleMs - performance.now();
    if (leftMs > 0) this.timers.after(leftMs, () => this.closeWhenIdle(idleMs));
    else this.expel('idle', `No data in ${idleMs / 1000} s`);
  }

  private answerPing(payload: Buffer): void {
    const pong = (): void => this.transmit(payload.length, () => this.socket.pong(payload));
    const { pongDelayMs } = this.exchange.plan;
    if (pongDelayMs > 0) this.timers.after(pongDelayMs, pong);
    else if (this.promptPongs) this.sendOverLink(payload.length, () => this.socket.pong(payload));
    else pong();
  }

  /** Only a pong that echoes a ping keeps the connection alive. */
  private readPong(payload: Buffer): void {
    if (this.unansweredPings.includes(payload.toString())) this.unansweredPings = [];
  }

  private startPinging(): void {
    this.timers.every(this.settings.pingIntervalMs, () => {
      const payload = String(this.exchange.now());
      // Judged on delivery, so that injected lag is not held against the client.
      this.transmit(payload.length, () => this.ping(payload));
    });
  }

  private ping(payload: string): void {
    if (this.unansweredPings.push(payload) > PINGS_BEFORE_TIMEOUT) this.expel('pongTimeout', 'Pong timeout');
    else this.socket.ping(payload);
  }

  private release(): void {
    this.timers.cancelAll();
    for (const line of [this.line, this.inbound, this.outbound]) line.discard();
  }
}
