import type { Duplex } from 'node:stream';
import type { WebSocket } from 'ws';
import { DelayLine } from './delay-line.js';
import type { Exchange } from './exchange.js';
import { RateWindow } from './rate-window.js';
import { count, type Violation } from './stats.js';
import { Timers } from './timers.js';
import { combinedFrame } from './wire.js';

export interface ConnectionSettings {
  pingIntervalMs: number;
  sendBufferBytes: number;
}

/** The market data that has stopped. What is not named means all. */
export interface Stall {
  symbol?: string;
  stream?: 'depth' | 'bookTicker' | 'trade';
}

const MAX_REQUEST_BYTES = 4096;
/** Binance pings every 20 s and waits 60 s. */
const PINGS_BEFORE_TIMEOUT = 3;
const POLICY_VIOLATION = 1008;
const GOING_AWAY = 1001;

/** One client's socket: its limits, its pings, and the network faults that it suffers. */
export class Connection {
  readonly streams = new Set<string>();
  /** Whether events are wrapped with their stream's name. */
  combined = false;
  /** Nothing passes either way, and the socket stays open. */
  dead = false;
  /** Pongs do not wait in line. */
  promptPongs = false;
  stalls: Stall[] = [];
  readonly line: DelayLine;
  onRequest: ((text: string) => void) | undefined;

  private readonly timers = new Timers();
  private readonly messageRate: RateWindow;
  private unansweredPings: string[] = [];

  constructor(
    readonly id: number,
    private readonly socket: WebSocket,
    private readonly transport: Duplex,
    private readonly exchange: Exchange,
    private readonly settings: ConnectionSettings,
  ) {
    this.messageRate = new RateWindow(exchange.venue.messagesPerSecond, 1000);
    this.line = new DelayLine(exchange.plan.futureLagMs);
    socket.on('message', (data: Buffer) => this.receive(() => this.readRequest(data)));
    socket.on('ping', (payload) => this.receive(() => this.answerPing(payload)));
    socket.on('pong', (payload) => this.receive(() => this.readPong(payload)));
    socket.on('error', () => this.terminate());
    socket.on('close', () => this.release());
    this.schedulePing();
  }

  sendMarketData(symbol: string, stream: string, event: string): void {
    const isStalled = this.stalls.some(
      (stall) => (stall.symbol ?? symbol) === symbol && stream.includes(`@${stall.stream ?? ''}`),
    );
    if (!isStalled) this.sendEvent(stream, event);
  }

  sendEvent(stream: string, event: string): void {
    this.send(this.combined ? combinedFrame(stream, event) : event);
  }

  /** A string goes as a text frame and a buffer as a binary one. */
  send(frame: string | Buffer): void {
    this.transmit(frame.length, () => this.socket.send(frame));
  }

  closeAfter(ms: number): void {
    this.timers.after(ms, () => this.transmit(0, () => this.socket.close(GOING_AWAY)));
  }

  terminate(): void {
    this.release();
    this.socket.terminate();
  }

  heal(): void {
    this.dead = false;
    this.stalls = [];
    this.line.flush();
  }

  private get reachable(): boolean {
    return !this.dead && this.socket.readyState === this.socket.OPEN;
  }

  private transmit(bytes: number, write: () => void): void {
    if (!this.reachable) return;
    if (this.socket.bufferedAmount + this.line.bytes > this.settings.sendBufferBytes) {
      count(this.exchange.stats.violations, 'sendBuffer');
      this.terminate();
      return;
    }
    this.line.push(bytes, () => {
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

  private receive(handle: () => void): void {
    if (!this.reachable) return;
    if (this.messageRate.admit()) handle();
    else this.expel('messageRate', 'Too many requests');
  }

  private readRequest(data: Buffer): void {
    if (data.length > MAX_REQUEST_BYTES) count(this.exchange.stats.violations, 'requestSize');
    else this.onRequest?.(data.toString());
  }

  private answerPing(payload: Buffer): void {
    const pong = (): void => this.transmit(payload.length, () => this.socket.pong(payload));
    const { pongDelayMs } = this.exchange.plan;
    if (pongDelayMs > 0) this.timers.after(pongDelayMs, pong);
    else if (this.promptPongs) this.socket.pong(payload);
    else pong();
  }

  /** Only a pong that echoes a ping keeps the connection alive. */
  private readPong(payload: Buffer): void {
    if (this.unansweredPings.includes(payload.toString())) this.unansweredPings = [];
  }

  private schedulePing(): void {
    this.timers.after(this.settings.pingIntervalMs, () => {
      this.schedulePing();
      const payload = String(this.exchange.now());
      // Judged on delivery, so that injected lag is not held against the client.
      this.transmit(payload.length, () => this.ping(payload));
    });
  }

  private ping(payload: string): void {
    if (this.unansweredPings.push(payload) > PINGS_BEFORE_TIMEOUT) this.expel('pongTimeout', 'Pong timeout');
    else this.socket.ping(payload);
  }

  private expel(violation: Violation, reason: string): void {
    count(this.exchange.stats.violations, violation);
    this.socket.close(POLICY_VIOLATION, reason);
  }

  private release(): void {
    this.timers.cancelAll();
    this.line.discard();
  }
}
